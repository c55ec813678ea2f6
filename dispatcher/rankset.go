package dispatcher

import "math/bits"

const wordBits = 32 // of a Cortex-A7

// rankSet is a set of small numbers. It finds the next of 32,767 in at most 34 words.
type rankSet struct {
	words []uint32
	used  []uint32 // a bit for each word that is not zero
}

func newRankSet(size int) rankSet {
	words := size/wordBits + 1
	return rankSet{make([]uint32, words), make([]uint32, words/wordBits+1)}
}

func (s *rankSet) add(n int) {
	word := n / wordBits
	s.words[word] |= 1 << (n % wordBits)
	s.used[word/wordBits] |= 1 << (word % wordBits)
}

func (s *rankSet) remove(n int) {
	word := n / wordBits
	if s.words[word] &^= 1 << (n % wordBits); s.words[word] == 0 {
		s.used[word/wordBits] &^= 1 << (word % wordBits)
	}
}

func (s *rankSet) clear() {
	clear(s.words)
	clear(s.used)
}

// from is the least member that is n or more, or -1. n may be the set's size.
func (s *rankSet) from(n int) int {
	word := n / wordBits
	if rest := s.words[word] >> (n % wordBits); rest != 0 {
		return n + bits.TrailingZeros32(rest)
	}
	for word++; word/wordBits < len(s.used); word = (word/wordBits + 1) * wordBits {
		if rest := s.used[word/wordBits] >> (word % wordBits); rest != 0 {
			word += bits.TrailingZeros32(rest)
			return word*wordBits + bits.TrailingZeros32(s.words[word])
		}
	}
	return -1
}
