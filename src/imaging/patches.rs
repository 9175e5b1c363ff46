//! Groups of pixels that touch.

use super::Image;

impl Image {
    /// The indices of `start` and of all pixels that `belong` and are joined to it by their sides. It leaves out
    /// those that are taken, and marks its own as taken.
    pub(super) fn patch_around(
        &self,
        start: usize,
        belongs: impl Fn(f64) -> bool,
        is_taken: &mut [bool],
    ) -> Vec<usize> {
        let mut patch = vec![start];
        let mut visited = 0;
        is_taken[start] = true;
        while let Some(&index) = patch.get(visited) {
            let column = index % self.columns;
            let around = [
                (column > 0).then(|| index - 1),
                (column + 1 < self.columns).then_some(index + 1),
                index.checked_sub(self.columns),
                Some(index + self.columns).filter(|above| *above < self.values.len()),
            ];
            let joined = around.into_iter().flatten().filter(|next| belongs(self.values[*next]));
            patch.extend(joined.filter(|next| !std::mem::replace(&mut is_taken[*next], true)));
            visited += 1;
        }
        patch
    }

    /// All patches of pixels that `belong`.
    pub(crate) fn patches(&self, belongs: impl Fn(f64) -> bool) -> Vec<Vec<usize>> {
        let mut is_taken = vec![false; self.values.len()];
        let mut patches = Vec::new();
        for (index, value) in self.values.iter().enumerate() {
            if !is_taken[index] && belongs(*value) {
                patches.push(self.patch_around(index, &belongs, &mut is_taken));
            }
        }
        patches
    }
}
