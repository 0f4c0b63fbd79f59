//! How little the pairs of a column have in common, as a sign that k does not suit them.

/// How many pairs were compared in a column, and how many of them have little in common.
#[derive(Clone, Copy, Default)]
pub(super) struct Sharing {
    pub(super) pairs: u64,
    /// Those that share no k-mer.
    pub(super) disjoint: u64,
    /// Those that share some, but no more than chance gives.
    pub(super) by_chance: u64,
    /// Those that share hardly any beyond that, the other two kinds among them.
    pub(super) distant: u64,
}

/// What the shared k-mers of a column are judged by.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The k-mers that there can be.
    possible: f64,
    /// A pair that shares less of the smaller set, beyond chance, has hardly any in common.
    scant: f64,
}

impl Scale {
    pub(super) fn new(letters: usize, k: u64) -> Self {
        Self {
            possible: (letters as f64).powf(k as f64),
            // That is what is left of the words when a quarter of the sites differ.
            scant: 0.75f64.powf(k as f64).min(0.01),
        }
    }
}

impl Sharing {
    pub(super) fn add(&mut self, other: Self) {
        self.pairs += other.pairs;
        self.disjoint += other.disjoint;
        self.by_chance += other.by_chance;
        self.distant += other.distant;
    }

    /// One pair of sets of these `sizes`.
    pub(super) fn of_pair(
        shared: u64,
        sizes: [u64; 2],
        Scale { possible, scant }: Scale,
    ) -> Sharing {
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
            distant: u64::from(
                expected <= 0.05 * smaller && shared as f64 <= 2.0 * expected + scant * smaller,
            ),
        }
    }
}
