package worker

import (
	"fmt"
	"strconv"
	"strings"
)

// protocol is the version of the lines on descriptor 3: 1 or 2.
type protocol int

// agree picks the newest protocol that both sides know. An mcrt that offers none speaks the first.
func agree(offer string) protocol {
	if newest, err := strconv.ParseUint(offer, 10, 64); err == nil && newest >= 2 {
		return 2
	}
	return 1
}

// request is one line from mcrt. Protocol 1 gives only the attempt.
type request struct {
	id       uint64
	attempt  Attempt
	job      int
	deadline instant
}

func (p protocol) greeting() string {
	if p == 1 {
		return "ready\n"
	}
	return "ready 2\n"
}

// answer gives the length of an output in shared memory, unless that is -1.
func (p protocol) answer(verdict string, id uint64, length int) string {
	if p == 1 {
		return verdict + "\n"
	}
	if length >= 0 {
		return verdict + " " + strconv.FormatUint(id, 10) + " " + strconv.Itoa(length) + "\n"
	}
	return verdict + " " + strconv.FormatUint(id, 10) + "\n"
}

// parse ignores further words, so that a later mcrt can add some.
func (p protocol) parse(line string) (request, error) {
	var r request
	w, form := words{rest: line}, "PERIOD ATTEMPT MODE"
	if p == 2 {
		r.id, form = w.number(64), "ID PERIOD ATTEMPT MODE JOB DEADLINE"
	}
	r.attempt = Attempt{Period: w.number(64), Number: int(w.number(16)), High: w.high()}
	if p == 2 {
		r.job, r.deadline = int(w.number(31)), instant(w.number(63))
	}
	if w.wrong {
		return request{}, fmt.Errorf("worker: request %.200q is not %s", line, form)
	}
	return r, nil
}

// words takes a line apart, and remembers whether any word was wrong.
type words struct {
	rest  string
	wrong bool
}

func (w *words) next() (word string) {
	word, w.rest, _ = strings.Cut(strings.TrimLeft(w.rest, " "), " ")
	return word
}

func (w *words) number(bits int) uint64 {
	value, err := strconv.ParseUint(w.next(), 10, bits)
	w.wrong = w.wrong || err != nil
	return value
}

func (w *words) high() bool {
	mode := w.next()
	w.wrong = w.wrong || mode != "lo" && mode != "hi"
	return mode == "hi"
}
