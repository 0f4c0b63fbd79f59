//! A hash table that numbers the distinct words of one bucket.

use super::Letters;

/// The least slots for each word that may come. A collision costs a mispredicted branch.
const SLOTS_A_WORD: usize = 4;

/// Numbers words from 1, in the order in which they first come.
pub(crate) struct Table<L> {
    /// The number of a word, or 0.
    slots: Vec<u32>,
    /// By number.
    words: Vec<L>,
    len: usize,
}

impl<L: Letters> Table<L> {
    pub(crate) fn new() -> Self {
        let (slots, words) = (vec![0; 2 * SLOTS_A_WORD], vec![L::zeroed(); 2]);
        Self {
            slots,
            words,
            len: 0,
        }
    }

    /// Forgets all words, and makes room for `room` of them.
    pub(crate) fn reset(&mut self, room: usize) {
        self.len = 0;
        self.slots.clear();
        self.reserve(room);
    }

    /// Makes room for `more` words.
    pub(crate) fn reserve(&mut self, more: usize) {
        let room = (self.len + more + 2).next_power_of_two();
        if SLOTS_A_WORD * room > self.slots.len() {
            self.slots.clear();
            self.slots.resize(SLOTS_A_WORD * room, 0);
            self.words.resize(room.max(self.words.len()), L::zeroed());
            let known = std::mem::take(&mut self.len);
            let mut numbers = self.numbers();
            for number in 1..=known {
                numbers.of(numbers.words[number]);
            }
        }
    }

    /// The words, from number 1 on.
    pub(crate) fn words(&self) -> &[L] {
        &self.words[1..=self.len]
    }

    /// Starts a run of look-ups, which keeps the table's state in registers.
    #[inline(always)]
    pub(crate) fn numbers(&mut self) -> Numbers<'_, L> {
        let room = self.slots.len() / SLOTS_A_WORD;
        Numbers {
            unused_bits: 64 - self.slots.len().ilog2(),
            slots: &mut self.slots,
            words: &mut self.words[..room],
            len: self.len,
            stored_len: &mut self.len,
        }
    }
}

pub(crate) struct Numbers<'a, L> {
    slots: &'a mut [u32],
    words: &'a mut [L],
    unused_bits: u32,
    len: usize,
    stored_len: &'a mut usize,
}

impl<L: Letters> Numbers<'_, L> {
    /// The number of `word`, if it has one.
    #[inline(always)]
    pub(crate) fn find(&self, word: L) -> Option<usize> {
        let mut slot = (word.hash() >> self.unused_bits) as usize;
        loop {
            let number = self.slots[slot] as usize;
            if number == 0 || self.words[number] == word {
                return (number != 0).then_some(number);
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
    }

    /// The number of `word`, and whether it is new. There must be room for it.
    #[inline(always)]
    pub(crate) fn of(&mut self, word: L) -> (usize, bool) {
        let mut slot = (word.hash() >> self.unused_bits) as usize;
        loop {
            let number = self.slots[slot] as usize;
            if number == 0 {
                self.len += 1;
                (self.slots[slot], self.words[self.len]) = (self.len as u32, word);
                return (self.len, true);
            }
            if self.words[number] == word {
                return (number, false);
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
    }
}

impl<L> Drop for Numbers<'_, L> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.stored_len = self.len;
    }
}
