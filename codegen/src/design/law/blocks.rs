//! Sorts equations into the smallest blocks that can be solved one after another (Dulmage and Mendelsohn's form).

/// `reads` holds each equation's unknowns. Each block comes after those that it needs, as its equations and its unknowns.
/// `None` if there is no way to give each equation an unknown of its own.
pub fn blocks(reads: &[Vec<usize>]) -> Option<Vec<[Vec<usize>; 2]>> {
    let mut owners = vec![None; reads.len()];
    for equation in 0..reads.len() {
        claim(equation, reads, &mut owners, &mut vec![false; reads.len()]).then_some(())?;
    }
    let owners: Vec<usize> = owners.into_iter().collect::<Option<_>>()?;
    let needs: Vec<Vec<usize>> = owners.iter().map(|&equation| reads[equation].clone()).collect();
    let block = |unknowns: Vec<usize>| [unknowns.iter().map(|&unknown| owners[unknown]).collect(), unknowns];
    Some(groups(&needs, &Vec::from_iter(0..reads.len())).into_iter().map(block).collect())
}

/// Finds `equation` an unknown, moving other equations to others if it must: Kuhn's augmenting path.
fn claim(equation: usize, reads: &[Vec<usize>], owners: &mut [Option<usize>], tried: &mut [bool]) -> bool {
    for &unknown in &reads[equation] {
        if !std::mem::replace(&mut tried[unknown], true)
            && owners[unknown].is_none_or(|other| claim(other, reads, owners, tried))
        {
            owners[unknown] = Some(equation);
            return true;
        }
    }
    false
}

/// What `roots` need, in groups whose members all need each other. Each group comes after those that it needs.
pub fn groups(needs: &[Vec<usize>], roots: &[usize]) -> Vec<Vec<usize>> {
    let reach = |starts: &[usize]| {
        let (mut is_reached, mut waiting) = (vec![false; needs.len()], starts.to_vec());
        while let Some(next) = waiting.pop() {
            if !std::mem::replace(&mut is_reached[next], true) {
                waiting.extend(&needs[next]);
            }
        }
        (0..needs.len()).filter(|&at| is_reached[at]).collect::<Vec<usize>>()
    };
    // Those in one group reach the same, and more than any that they need outside it.
    let mut members: Vec<(Vec<usize>, usize)> = reach(roots).into_iter().map(|at| (reach(&[at]), at)).collect();
    members.sort_by(|a, b| a.0.len().cmp(&b.0.len()).then(a.cmp(b)));
    members.chunk_by(|a, b| a.0 == b.0).map(|group| group.iter().map(|&(_, at)| at).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::blocks;

    #[test]
    fn a_pair_that_must_be_solved_together_comes_between_what_it_needs_and_what_needs_it() {
        let sorted = blocks(&[vec![0, 1, 3], vec![1, 2, 3], vec![2], vec![1, 3]]).unwrap();
        assert_eq!(sorted.iter().map(|[_, unknowns]| &unknowns[..]).collect::<Vec<_>>(), [&[2][..], &[1, 3], &[0]]);
        assert!(blocks(&[vec![0], vec![0]]).is_none());
    }
}
