//! Searches for an order of some work in which few values have to leave their registers.
//!
//! It anneals a guess at the spills: the longer a value waits between two uses, the likelier it is stored and loaded again.
//! All its numbers are whole, so every machine finds the same order.

use crate::ir::Random;

/// A value that waits for this many pieces is as likely as not to be spilled: there are about that many registers.
const EVEN_WAIT: i64 = 16;
/// What a spill costs: for each load, and for the store. A load can often join the instruction that reads it.
const LOAD: i64 = 700;
const STORE: i64 = 1300;
/// At first, a move that costs up to this much may be taken.
const FIRST_TEMPERATURE: usize = 600;
/// The furthest that a piece moves at once.
const REACH: usize = 64;
/// More moves than the first of these gain little. The second keeps a search to about a tenth of a second.
const MOVES_PER_PIECE: usize = 1500;
const MAX_MOVES: usize = 1_000_000;
/// A value with more readers is left out of the cost, which keeps the time linear.
const MAX_READERS: usize = 64;

/// One piece of work, with its values by their numbers.
#[derive(Clone, Copy)]
pub struct Work<'w> {
    pub reads: &'w [usize],
    pub makes: usize,
}

impl Work<'_> {
    fn touched(&self) -> impl Iterator<Item = usize> {
        self.reads.iter().copied().chain([self.makes])
    }
}

/// Places in `work`. As in `work` itself, each value is made before it is read.
pub fn fewest_spills(work: &[Work<'_>]) -> Vec<usize> {
    Search::new(work).anneal()
}

/// The pieces that touch one value.
#[derive(Clone, Default)]
struct Users {
    /// `None` for what was there before them.
    maker: Option<usize>,
    readers: Vec<usize>,
}

struct Search<'w> {
    work: &'w [Work<'w>],
    values: Vec<Users>,
    order: Vec<usize>,
    /// By piece: its place in `order`.
    places: Vec<usize>,
}

impl<'w> Search<'w> {
    fn new(work: &'w [Work<'w>]) -> Self {
        let last = work.iter().flat_map(Work::touched).max().unwrap_or(0);
        let mut values = vec![Users::default(); last + 1];
        for (piece, own) in work.iter().enumerate() {
            own.reads.iter().for_each(|&read| values[read].readers.push(piece));
            values[own.makes].maker = Some(piece);
        }
        Self { work, values, order: (0..work.len()).collect(), places: (0..work.len()).collect() }
    }

    fn anneal(mut self) -> Vec<usize> {
        let (mut random, moves) = (Random::new(0), (MOVES_PER_PIECE * self.order.len()).min(MAX_MOVES));
        // With too few moves to settle again, a search that starts hot would end worse than it began.
        let first = FIRST_TEMPERATURE as u64 * moves as u64 / (MOVES_PER_PIECE * self.order.len()).max(1) as u64;
        for left in (0..moves).rev() {
            let from = random.below(self.order.len());
            let piece = self.order[from];
            let [low, high] = self.room(piece);
            let to = low + random.below(high - low + 1);
            if to == from {
                continue;
            }
            let temperature = (first * left as u64 / moves as u64) as usize;
            // Between two others, as the places now stand.
            let time = if to > from { 2 * to as i64 + 1 } else { 2 * to as i64 - 1 };
            if self.cost(piece, time) < self.cost(piece, 2 * from as i64) + random.below(temperature) as i64 {
                self.shift(from, to);
            }
        }
        self.order
    }

    /// The first and the last place that a piece may move to.
    fn room(&self, piece: usize) -> [usize; 2] {
        let (here, Work { reads, makes }) = (self.places[piece], self.work[piece]);
        let makers = reads.iter().filter_map(|&read| self.values[read].maker);
        let low = makers.map(|maker| self.places[maker] + 1).fold(here.saturating_sub(REACH), usize::max);
        let last = (here + REACH).min(self.order.len() - 1);
        [low, self.values[makes].readers.iter().map(|&reader| self.places[reader] - 1).fold(last, usize::min)]
    }

    /// The part of the spills that depends on where `piece` stands. Its `time` counts half places.
    fn cost(&self, piece: usize, time: i64) -> i64 {
        let spill = |price: i64, wait: i64| price * wait * wait / (wait * wait + 4 * EVEN_WAIT * EVEN_WAIT);
        let mut total = 0;
        for value in
            self.work[piece].touched().map(|at| &self.values[at]).filter(|value| value.readers.len() <= MAX_READERS)
        {
            let (mut before, mut after, mut span) = (None, None, [time, time]);
            for &other in value.readers.iter().chain(&value.maker).filter(|&&other| other != piece) {
                let then = 2 * self.places[other] as i64;
                span = [span[0].min(then), span[1].max(then)];
                let nearest = if then < time { &mut before } else { &mut after };
                *nearest = Some(nearest.map_or((then - time).abs(), |wait: i64| wait.min((then - time).abs())));
            }
            total += before.into_iter().chain(after).map(|wait| spill(LOAD, wait)).sum::<i64>();
            total -= before.zip(after).map_or(0, |(before, after)| spill(LOAD, before + after));
            total += value.maker.map_or(0, |_| spill(STORE, span[1] - span[0]));
        }
        total
    }

    fn shift(&mut self, from: usize, to: usize) {
        let passed = from.min(to)..=from.max(to);
        match from < to {
            true => self.order[passed.clone()].rotate_left(1),
            false => self.order[passed.clone()].rotate_right(1),
        }
        passed.for_each(|place| self.places[self.order[place]] = place);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The most values that wait at once. It panics if one is read before it is made.
    fn pressure(work: &[Work<'_>], order: &[usize]) -> usize {
        let place = |piece: usize| order.iter().position(|&other| other == piece).unwrap();
        let mut waiting = vec![0; order.len()];
        for (piece, &read) in work.iter().enumerate().flat_map(|(at, own)| own.reads.iter().map(move |read| (at, read)))
        {
            assert!(place(read) < place(piece));
            waiting[place(read)..place(piece)].iter_mut().for_each(|count| *count += 1);
        }
        waiting.into_iter().max().unwrap()
    }

    #[test]
    fn chains_that_were_interleaved_are_drawn_apart() {
        let (chains, length) = (30, 4);
        let reads: Vec<Vec<usize>> =
            (0..chains * length).map(|at: usize| Vec::from_iter(at.checked_sub(chains))).collect();
        let work: Vec<Work<'_>> = reads.iter().zip(0..).map(|(reads, makes)| Work { reads, makes }).collect();
        assert_eq!(pressure(&work, &Vec::from_iter(0..work.len())), chains);
        assert!(pressure(&work, &fewest_spills(&work)) <= 6);
        assert!(fewest_spills(&[]).is_empty());
    }
}
