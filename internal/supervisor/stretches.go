package supervisor

import "mcrt/treefmt"

// stretchesOf numbers the jobs so that whatever befalls those of one number, the period has rejoined before the checks of the next.
// It is nil for a tree without rejoins.
func stretchesOf(tree *treefmt.Tree) []int {
	if !tree.Rejoins() {
		return nil
	}
	known := make([]treefmt.Micros, tree.Tables())
	var latestBack func(*treefmt.Frame) treefmt.Micros // after an event at the frame
	latestBack = func(from *treefmt.Frame) (back treefmt.Micros) {
		for _, edge := range [...]treefmt.Edge{from.Fault, from.Overrun} {
			if edge == treefmt.NoEdge {
				continue
			}
			id := tree.TableOf(tree.Follow(edge))
			if known[id] == 0 {
				f := tree.First(id)
				for ; !f.Last(); f = tree.Next(f) {
					known[id] = max(known[id], latestBack(f))
				}
				if known[id] = max(known[id], f.At); !f.Rejoins() {
					known[id] = tree.System.Period
				}
			}
			back = max(back, known[id])
		}
		return back
	}
	stretches, stretch, until := make([]int, len(tree.System.Jobs)), 0, treefmt.Micros(0)
	for f := tree.Root(); !f.Last(); {
		if f = tree.Next(f); f.Check == treefmt.NoJob {
			continue
		}
		if f.At > until {
			stretch++
		}
		stretches[f.Check], until = stretch, max(until, latestBack(f))
	}
	return stretches
}
