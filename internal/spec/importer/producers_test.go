package importer

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/treefmt"
)

// outline is a system in one line: its period and cores, and each task's name, wcet, period, and what else it has.
func outline(sys *treefmt.System) string {
	parts := []string{fmt.Sprintf("%v on %d", sys.Period, sys.Cores)}
	if sys.BasePower != 0 {
		parts[0] += fmt.Sprintf(" from %v", sys.BasePower)
	}
	for _, task := range sys.Tasks {
		text := fmt.Sprintf("%s %v/%v", task.Name, task.WCET, task.Period)
		if task.Release != 0 {
			text += fmt.Sprintf(" from %v", task.Release)
		}
		if task.Deadline != task.Period {
			text += fmt.Sprintf(" by %v", task.Deadline)
		}
		if task.Core != treefmt.AnyCore {
			text += fmt.Sprintf(" on %d", task.Core)
		}
		for _, before := range task.After {
			text += " <" + sys.Tasks[before].Name
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, "; ")
}

func flags(key, value string) Options { return Options{Settings: map[string]string{key: value}} }

func tgffGraph(number int, lines ...string) string {
	return fmt.Sprintf("@TASK_GRAPH %d {\n%s\n}\n", number, strings.Join(lines, "\n"))
}

const (
	oneType   = "@PE 0 {\n# type exec_time\n0 20\n}\n"
	idleCore  = "@PE 0 {\n# area idle_power\n3 0.25\n#---\n# type exec_time\n0 20\n}\n"
	catalogue = "@TASK_GRAPH 0 {\nPERIOD 90\nTASK a TYPE 0\nTASK b TYPE 1\n}\n" +
		"@PE 0 {\n# type valid time\n0 1 1\n1 0.0 0\n}\n@PE 1 {\n# type valid time\n0 1 2\n1 1 3\n}\n" +
		"@PE 2 {\n# type valid time\n1 1 1\n}\n@PE 3 {\n# type valid time\n0 1 4\n1 1 5\n}\n"
)

func TestFilesMeanWhatTheirProducersMean(t *testing.T) {
	lateDeadline := tgffGraph(0, "PERIOD 80", "TASK a TYPE 0", "HARD_DEADLINE d ON a AT 95") + oneType
	thirds := tgffGraph(0, "PERIOD 0.002", "TASK a TYPE 0") + tgffGraph(1, "PERIOD 0.000666667", "TASK b TYPE 0")
	for name, c := range map[string]struct {
		text       string
		options    Options
		want, note string
	}{
		"a hard deadline outlives --period": {lateDeadline, flags("period", "400ms"), "400ms on 1; a 20ms/400ms by 95ms", "a flag replaces: period 80ms"},
		"so does MC-DAG's": {
			`<mcsystem><mcdag deadline="9"><actor name="a"><clo>1</clo></actor></mcdag></mcsystem>`, flags("period", "400ms"),
			"400ms on 2; a 10ms/400ms by 90ms", "a flag replaces: period 90ms",
		},
		"a shorter --period brings it forward": {lateDeadline, flags("period", "60ms"), "60ms on 1; a 20ms/60ms", "brought forward to it: a"},
		"so does the system's period, in an aperiodic graph": {
			tgffGraph(0, "PERIOD 80", "TASK a TYPE 0") + tgffGraph(1, "APERIODIC", "TASK b TYPE 0", "HARD_DEADLINE d ON b AT 95") + oneType, Options{},
			"80ms on 1; a 20ms/80ms; b 20ms/80ms", "brought forward to it: b",
		},
		"and a node's period": {"digraph { a [wcet=1 period=5 deadline=7] }", Options{}, "5ms on 2; a 1ms/5ms", "brought forward to it: a"},
		"a chain has its head's rate": {
			"digraph { node [wcet=1]; c; b; a [period=20]; z [period=60]; lone; a -> b -> c; z -> c }", Options{},
			"60ms on 2; c 1ms/20ms <b <z; b 1ms/20ms <a; a 1ms/20ms; z 1ms/60ms; lone 1ms/60ms", "takes the shortest of its predecessors': b, c",
		},
		"unless the graph has a period": {
			"digraph { period=60; node [wcet=1]; a [period=20]; a -> b }", flags("period", "120ms"),
			"120ms on 2; a 1ms/20ms; b 1ms/120ms <a", "having none of their own: b",
		},
		"every core idles": {
			tgffGraph(0, "PERIOD 80", "TASK a TYPE 0") + idleCore, flags("cores", "3"),
			"80ms on 3 from 750mW; a 20ms/80ms", "base_power is the idle_power of 250mW for each core",
		},
		"--base-power wins": {
			tgffGraph(0, "PERIOD 80", "TASK a TYPE 0") + idleCore, flags("base_power", "9mW"),
			"80ms on 1 from 9mW; a 20ms/80ms", "a flag replaces: idle_power 250mW",
		},
		"a third stays a third": {thirds, Options{WCET: 5}, "1.998ms on 2; a 5us/1.998ms; b 5us/666us", "keep their ratios: 2ms to 1.998ms"},
		"in larger units too":   {thirds, Options{WCET: 5, TimeUnit: 1e9}, "1.999998s on 2; a 5us/1.999998s; b 5us/666.666ms", "keep their ratios"},
		"of the graph's period": {"digraph { period=1; a [wcet=0.1 period=0.333333] }", Options{}, "999us on 2; a 100us/333us", "keep their ratios"},
		"with halves beside it": {
			"digraph { node [wcet=0.1]; a [period=0.5]; b [period=0.333333] }", Options{},
			"996us on 2; a 100us/498us; b 100us/332us", "keep their ratios",
		},
		"whole periods that fit stay": {"digraph { node [wcet=0.1]; a [period=1]; b [period=0.333] }", Options{}, "333ms on 2; a 100us/1ms; b 100us/333us", ""},
		"several graphs": {
			"digraph x { period=10; cores=3; node [wcet=1]; a -> b }\nstrict digraph y { period=30; cores=3; node [wcet=2]; a -> c }", Options{},
			"30ms on 3; a 1ms/10ms; b 1ms/10ms <a; y.a 2ms/30ms; c 2ms/30ms <y.a", "",
		},
		"a subgraph that is opened again": {
			"digraph { period=90; node [wcet=1]; subgraph s { node [wcet=7]; a }; node [wcet=2]; subgraph s { { b } }; subgraph s {} -> c }", Options{},
			"90ms on 2; a 7ms/90ms; b 7ms/90ms; c 2ms/90ms <a <b", "",
		},
		"a cap of zero": {"digraph { period=9; tdp=0; a [wcet=1] }", Options{}, "9ms on 2; a 1ms/9ms", "a tdp of zero"},
		"tables with times that are no processors'": {
			tgffGraph(0, "PERIOD 80", "TASK a TYPE 0") + "@BUS 0 {\n# type time\n0 1\n}\n@DMA 0 {\n# type time\n0 2\n}\n" + oneType, Options{},
			"80ms on 1; a 20ms/80ms", "other things than processors: @BUS, @DMA",
		},
		"the worst of several times": {
			tgffGraph(0, "PERIOD 80", "TASK a TYPE 0") + "@PE 0 {\n# type min_time max_time mean_time\n0 1 6 3\n}", Options{},
			"80ms on 1; a 6ms/80ms", "columns of the processor table: min_time, mean_time",
		},
		"no time in DOT": {"digraph { period=9; a [wcet=0 wcet_high=0] }", Options{}, "9ms on 2; a 1us/9ms", "1us for tasks that take no time: a"},
		"no time in MC-DAG": {
			`<mcsystem><mcdag deadline="9"><actor name="a"><clo>0</clo></actor></mcdag></mcsystem>`, Options{},
			"90ms on 2; a 1us/90ms", "1us for tasks that take no time: a",
		},
		"a catalogue of processors": {catalogue, Options{}, "90ms on 2; a 2ms/90ms; b 3ms/90ms", "cannot run every task: @PE 0, @PE 2"},
		"a default after its nodes": {"digraph { period=90; a; b [wcet=1]\nnode [wcet=5] }", Options{}, "90ms on 2; a 10ms/90ms; b 1ms/90ms", "reach no task, or that another replaces: wcet=5 (line 2)"},
		"RD-Gen": {
			"strict digraph  {\n0 [execution_time=7, period=40, offset=3];\n1 [execution_time=6, end_to_end_deadline=30, offset=35];\n0 -> 1  [communication_time=2];\n}", Options{},
			"40ms on 2; 0 7ms/40ms from 3ms; 1 6ms/40ms by 30ms <0", "offsets that are not before the deadline: 1",
		},
		"RD-Gen across rates": {
			"digraph { node [execution_time=1]; 0 [period=40]; 1 [period=20]; 2 [end_to_end_deadline=9]; 0 -> 1 -> 2 }", Options{},
			"40ms on 2; 0 1ms/40ms; 1 1ms/20ms <0; 2 1ms/20ms by 9ms <1", "end-to-end deadlines across rates",
		},
		"DAGGEN": {
			"digraph G {\n1 [size=\"42000000001\", alpha=\"0.10\"]\n1 -> 2 [size =\"4096\"]\n2 [size=\"8000000000\", alpha=\"0.00\"]\n}", flags("period", "1s"),
			"1s on 2; 1 42.001ms/1s; 2 8ms/1s <1", "a node's alpha, an edge's size",
		},
		"what DAG-scheduling reads": {
			"digraph Task {\ni [shape=box, D=35.5, T=70];\n0 [label=\"11\", p=4];\n1 [label=\"2.5\", s=1];\n0 -> 1;\n}", Options{},
			"70ms on 5; 0 11ms/70ms by 35.5ms on 4; 1 2.5ms/70ms by 35.5ms <0", "no keys of a spec: shape, s",
		},
		"what it writes": {
			`digraph Task { i [shape=box, label="D=35 T=70"]; 0 [label="11(0, p:1)"]; 1 [label="2(1, p:0)"]; 0 -> 1 }`, Options{},
			"70ms on 2; 0 11ms/70ms by 35ms on 1; 1 2ms/70ms by 35ms on 0 <0", "",
		},
		"what it writes before it assigns cores": {
			`digraph Task { i [shape=box, label="D=70 T=70"]; 0 [label="11(0, p:0)"] }`, Options{},
			"70ms on 2; 0 11ms/70ms", "p:0 in every label",
		},
		"a number in a label is otherwise no time": {`digraph { period=50; a [label="3"] }`, Options{}, "50ms on 2; a 10ms/50ms", "nodes' labels"},
		"--map in DOT": {
			"digraph { M=3; T=50; a [Weight=4 wcet=9 core=7] }", Options{Map: Mapping{"weight": "wcet", "t": "period", "m": "cores", "core": "none"}},
			"50ms on 3; a 4ms/50ms", "another replaces: wcet=9 (line 1)",
		},
		"--map in TGFF": {
			tgffGraph(0, "PERIOD 80", "TASK a TYPE 0") + "@PE 0 {\n# type best_time worst\n0 1 6\n}", Options{Map: Mapping{"worst": "wcet"}},
			"80ms on 1; a 6ms/80ms", "columns of the processor table: best_time",
		},
		"STG with communication costs": {
			"2\n0 0 0\n1 4 1\n0 0\n2 5 2\n0 0\n1 17\n3 0 1\n2 0\n", flags("period", "1s"),
			"1s on 2; 1 4ms/1s; 2 5ms/1s <1", "communication costs",
		},
		"STG that counts every row, and has no exit": {"3\n0 0 0\n1 4 1 0\n2 5 1 1\n", flags("period", "1s"), "1s on 2; 1 4ms/1s; 2 5ms/1s <1", "counts every row"},
	} {
		t.Run(name, func(t *testing.T) {
			result := imported(t, "f", []byte(c.text), c.options)
			assert.Equal(t, c.want, outline(result.System))
			assert.Contains(t, strings.Join(append(result.Assumed, result.Lost...), "\n"), c.note)
		})
	}
}

func TestAProcessorThatCannotRunATaskNamesThoseThatCan(t *testing.T) {
	_, err := Import("f", []byte(catalogue), Options{Processor: new(0)})
	assert.ErrorContains(t, err, `f:4: "@PE 0" has no valid row for type "1"; give --processor a table that can run every task: 1, 3`)
}

func TestOnlyAGraphWithNoTimeAtAllIsWarnedOf(t *testing.T) {
	assert.Contains(t, imported(t, "f", []byte("digraph { a [cost=3]; b }"), Options{}).Warning, "each takes the default of 10ms")
	partly := imported(t, "f", []byte("digraph { a [wcet=3]; b }"), Options{})
	assert.Empty(t, partly.Warning)
	assert.Contains(t, partly.Assumed, "a task with no time takes 10ms (--wcet): b")
}

func TestMappingRefusesWhatCannotBeMeant(t *testing.T) {
	m := Mapping{}
	require.NoError(t, m.Add("Weight=WCET, x=none,y=none"))
	assert.Equal(t, Mapping{"weight": "wcet", "x": "none", "y": "none"}, m)
	assert.ErrorContains(t, m.Add("cost"), "write ATTRIBUTE=KEY")
	assert.ErrorContains(t, m.Add("wcet=cost"), "KEY is one of criticality, wcet")
	assert.ErrorContains(t, m.Add("cost=wcet"), `"weight" already gives wcet`)
	assert.ErrorContains(t, m.Add("weight=power"), `"weight" already gives wcet`)
	_, err := Import("f", []byte("digraph { a [weight=1 x=1] }"), Options{Map: m})
	assert.ErrorContains(t, err, `--map: the file has no "y"`)
	_, err = Import("f", []byte("digraph { a [cap=1] }"), Options{Map: Mapping{"cap": "tdp"}})
	assert.ErrorContains(t, err, `--map: the file has no "cap" that can give tdp`)
}
