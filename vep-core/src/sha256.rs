//! SHA-256, as in FIPS 180-4.

const BLOCK: usize = 64;

/// The first 32 bits of the fractions of the square roots of the first 8 primes.
const START: [u32; 8] = [
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
];

/// Likewise, of the cube roots of the first 64 primes.
static ROUNDS: [u32; 64] = [
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
];

pub(crate) struct Sha256 {
    state: [u32; 8],
    block: [u8; BLOCK],
    len: u64,
}

impl Default for Sha256 {
    fn default() -> Self {
        Self {
            state: START,
            block: [0; BLOCK],
            len: 0,
        }
    }
}

impl Sha256 {
    fn filled(&self) -> usize {
        (self.len % BLOCK as u64) as usize
    }

    /// `N` divides the length so far and that of a block, so the bytes never straddle two blocks.
    #[inline]
    pub fn add<const N: usize>(&mut self, bytes: [u8; N]) {
        let start = self.filled();
        self.block[start..][..N].copy_from_slice(&bytes);
        self.len += N as u64;
        if self.filled() == 0 {
            compress(&mut self.state, &self.block);
        }
    }

    pub fn finish(mut self) -> [u8; 32] {
        let bits = (8 * self.len).to_be_bytes();
        self.add([0x80]);
        while self.filled() != BLOCK - bits.len() {
            self.add([0]);
        }
        self.add(bits);
        bytemuck::cast(self.state.map(u32::to_be_bytes))
    }
}

/// The names are those of the standard's section 6.2.2.
fn compress(state: &mut [u32; 8], block: &[u8; BLOCK]) {
    let mut w = [0; 64];
    for (word, bytes) in w.iter_mut().zip(block.as_chunks().0) {
        *word = u32::from_be_bytes(*bytes);
    }
    for t in 16..w.len() {
        let (early, late) = (w[t - 15], w[t - 2]);
        let s0 = early.rotate_right(7) ^ early.rotate_right(18) ^ (early >> 3);
        let s1 = late.rotate_right(17) ^ late.rotate_right(19) ^ (late >> 10);
        w[t] = sum([w[t - 16], s0, w[t - 7], s1]);
    }
    let mut working = *state;
    // Eight rounds bring each variable back to its register, so unrolled they need no moves.
    for (constants, words) in (ROUNDS.as_chunks::<8>().0.iter()).zip(w.as_chunks::<8>().0) {
        for (&constant, &word) in constants.iter().zip(words) {
            let [a, b, c, d, e, f, g, h] = working;
            let s1 = e.rotate_right(6) ^ e.rotate_right(11) ^ e.rotate_right(25);
            let t1 = sum([h, constant, word, (e & f) ^ (!e & g), s1]);
            let s0 = a.rotate_right(2) ^ a.rotate_right(13) ^ a.rotate_right(22);
            let t2 = sum([s0, (a & b) ^ (a & c) ^ (b & c)]);
            working = [sum([t1, t2]), a, b, c, sum([d, t1]), e, f, g];
        }
    }
    for (word, added) in state.iter_mut().zip(working) {
        *word = word.wrapping_add(added);
    }
}

#[inline(always)]
fn sum<const N: usize>(words: [u32; N]) -> u32 {
    words.into_iter().fold(0, u32::wrapping_add)
}

#[test]
fn gives_the_digests_that_nist_publishes() {
    let one_block = "abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq";
    let two_blocks = "abcdefghbcdefghicdefghijdefghijkefghijklfghijklmghijklmn\
                      hijklmnoijklmnopjklmnopqklmnopqrlmnopqrsmnopqrstnopqrstu";
    let messages = ["", "abc", one_block, two_blocks, &"a".repeat(1_000_000)];
    let digests = [
        "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
        "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
        "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1",
        "cf5b16a778af8380036ce59e7b0492370b249b11e8f07a51afac45037afee9d1",
        "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0",
    ];
    for (message, expected) in messages.into_iter().zip(digests) {
        let mut hash = Sha256::default();
        message.bytes().for_each(|byte| hash.add([byte]));
        let digits = hash.finish().map(|byte| std::format!("{byte:02x}"));
        assert_eq!(digits.concat(), expected);
    }
}
