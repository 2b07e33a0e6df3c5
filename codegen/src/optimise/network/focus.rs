//! Chooses the nodes that the next rewrites may change.

use super::{Kind, Network};
use crate::ir::Random;

impl Network<'_> {
    #[inline]
    pub fn can_change(&self, index: u32) -> bool {
        let node = &self.nodes[index as usize];
        node.users > 0 && node.is_live() && matches!(node.kind, Kind::Add | Kind::Mul)
    }

    /// Drops from the focus what has been freed, or added twice.
    pub fn tidy_focus(&mut self) {
        let mut focus = std::mem::take(&mut self.focus);
        let mut seen = vec![false; self.nodes.len()];
        focus.retain(|&index| self.can_change(index) && !std::mem::replace(&mut seen[index as usize], true));
        self.focus = focus;
    }

    pub fn focus_on_all(&mut self) {
        self.focus = (0..self.nodes.len() as u32).filter(|&index| self.can_change(index)).collect();
    }

    /// On about `size` nodes that read, or are read by, each other.
    pub fn focus_nearby(&mut self, size: usize, random: &mut Random) {
        self.focus_on_all();
        if self.focus.len() <= size {
            return;
        }
        // Each node's users, as linked lists.
        let (mut first, mut next) = (vec![usize::MAX; self.nodes.len()], vec![usize::MAX; 2 * self.nodes.len()]);
        for &index in &self.focus {
            for side in 0..2 {
                let (edge, operand) = (2 * index as usize + side, self.nodes[index as usize].operands[side].node());
                next[edge] = std::mem::replace(&mut first[operand], edge);
            }
        }
        let (mut taken, mut chosen) = (vec![false; self.nodes.len()], Vec::new());
        let mut open = vec![self.focus[random.below(self.focus.len())] as usize];
        while chosen.len() < size && !open.is_empty() {
            let index = open.swap_remove(random.below(open.len()));
            if !self.can_change(index as u32) || std::mem::replace(&mut taken[index], true) {
                continue;
            }
            chosen.push(index as u32);
            open.extend([self.nodes[index].operands[0].node(), self.nodes[index].operands[1].node()]);
            let mut edge = first[index];
            while edge != usize::MAX {
                open.push(edge / 2);
                edge = next[edge];
            }
        }
        self.focus = chosen;
    }
}
