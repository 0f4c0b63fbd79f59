//! How little the pairs of a column have in common, as a sign that k does not suit them.

/// How many pairs were compared in a column, and how many of them have little in common.
#[derive(Clone, Copy, Default)]
pub(super) struct Sharing {
    pub(super) pairs: u64,
    /// Those that share no k-mer.
    pub(super) disjoint: u64,
    /// Those that share some, but no more than chance gives.
    pub(super) by_chance: u64,
}

impl Sharing {
    pub(super) fn add(&mut self, other: Self) {
        self.pairs += other.pairs;
        self.disjoint += other.disjoint;
        self.by_chance += other.by_chance;
    }

    /// One pair of sets of these `sizes`, out of the `possible` k-mers.
    pub(super) fn of_pair(shared: u64, sizes: [u64; 2], possible: f64) -> Sharing {
        let (smaller, larger) = (sizes[0].min(sizes[1]) as f64, sizes[0].max(sizes[1]) as f64);
        let expected = smaller * larger / possible;
        // Chance varies, and gives more where letters are unevenly common.
        let margin = 3.0 * (expected * (1.0 - larger / possible)).sqrt()
            + 0.25 * expected.min(smaller - expected);
        let by_chance = shared > 0 && shared as f64 <= expected + margin;
        Sharing {
            pairs: 1,
            disjoint: u64::from(shared == 0),
            by_chance: by_chance.into(),
        }
    }
}
