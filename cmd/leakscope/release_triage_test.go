package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// The fixture triage.tar.gz is a store that has each kind of triage record, IRR route objects,
// and a checkpoint with changes after it. Beside it is a manifest of the run.
var (
	withIRR       = []string{"--irr", "irr.db.260301"}
	triageAnswers = map[string][]string{
		"history.csv": {"incident", "history", "--format", "csv"},
		"rules.csv":   {"incident", "rules", "--format", "csv"},
		"states.csv":  {"query", "--format", "csv", "SELECT id, state, ignored FROM incidents ORDER BY id"},
	}
)

const (
	sampleLeakID   = "5521979807e6"
	sampleHijackID = "1c03761155f3"
)

func keepTriage(u user) {
	u.splitSample()
	u.write("irr.db.260301", "route: 198.19.0.0/22\norigin: AS64504\ncreated: 2025-01-01T00:00:00Z\n")
	lines := slices.Collect(strings.Lines(u.read("first.txt")))
	u.write("most.txt", strings.Join(lines[:len(lines)-3], ""))
	u.write("rest.txt", strings.Join(lines[len(lines)-3:], ""))
	u.analyze(append(withIRR, "most.txt")...)
	u.analyze(append(withIRR, "rest.txt")...)
	u.expect("the checkpoints that are changes", u.query("SELECT countIf(position(id, '+') > 0) FROM checkpoints"), "1\n")
	u.withStore("report", "manifest", "--output", "manifest.json")

	for _, args := range [][]string{
		{"ack", sampleLeakID, "--note", "ticket 4711"},
		{"mute", sampleLeakID, "--until", "2099-01-01"},
		{"dismiss", sampleHijackID, "--teach", "origin"},
		{"reopen", sampleHijackID},
		{"dismiss", sampleHijackID, "--teach", "customer"},
		{"note", sampleHijackID, "--note", "their <own> customer"},
		{"maintenance", "192.0.2.0/24", "--from", "2098-01-01", "--until", "2099-01-01"},
	} {
		u.withStore(slices.Concat([]string{"incident"}, args, []string{"--by", "operator"})...)
	}
	kept := []string{"store", "manifest.json", "irr.db.260301", "most.txt", "rest.txt"}
	for name, args := range triageAnswers {
		u.write(name, u.withStore(args...))
		kept = append(kept, name)
	}
	slices.Sort(kept)
	u.archive("triage.tar.gz", kept...)
}

func checkTriage(u user) {
	u.splitSample()
	u.extract("triage.tar.gz")
	for name, args := range triageAnswers {
		u.expect(name, u.withStore(args...), u.read(name))
	}
	// Only the checkpoint and its changes can tell that the withdrawals end the hijack.
	u.analyze(append(withIRR, "second.txt")...)
	u.expect("the hijack", u.query(fmt.Sprintf("SELECT state, ended_because FROM incidents WHERE id = '%s'", sampleHijackID)), "dismissed,withdrawn\n")

	// The commands expect every file in the working directory.
	u.check(os.CopyFS(u.dir, os.DirFS(u.path("rpki"))))
	u.write("repeat.sh", u.leakscope("report", "manifest", "--commands", "manifest.json"))
	u.Setenv("LEAKSCOPE_STORE", "repeated")
	u.run("sh", "repeat.sh")
	u.leakscope("report", "manifest", "--check", "manifest.json")
}
