package main

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
)

// benchSame checks that the checkout stores the rows and finds the incidents that
// another commit does: on the day, and on a generated collector in three runs.
func benchSame(b *bench) error {
	c, errCollector := b.collector(b.peers)
	other, errOther := b.at(b.against)
	if err := cmp.Or(errCollector, errOther); err != nil {
		return err
	}
	return errors.Join(
		b.sameResults(other, "day", dayArgs(data(dayFiles))),
		b.sameResults(other, "modern", modernArgs(c.hour...), modernArgs(c.later[0]), modernArgs(c.later[1])),
	)
}

func (b *bench) sameResults(other *bench, name string, runs ...[]string) error {
	for _, build := range []*bench{b, other} {
		err := build.reset()
		for i := 0; i < len(runs) && err == nil; i++ {
			_, err = build.nextRun("", runs[i]).run()
		}
		if err != nil {
			return err
		}
	}
	var differences []error
	for _, result := range []struct {
		name   string
		digest func(*bench, string) (string, error)
	}{
		{"verdicts", (*bench).digestOfView}, {"peer_events", (*bench).digestOfView},
		{"hijacks", (*bench).digestOfReport}, {"leaks", (*bench).digestOfReport},
	} {
		got, errOurs := result.digest(b, result.name)
		want, errOther := result.digest(other, result.name)
		if err := cmp.Or(errOurs, errOther); err != nil {
			return err
		}
		outcome := "same"
		if got != want {
			outcome = "DIFFERENT"
			differences = append(differences, fmt.Errorf("%s of %s: %s has %s", result.name, name, b.against, want))
		}
		figure(name+": "+result.name, fmt.Sprintf("%-45s %s", got, outcome))
	}
	return errors.Join(differences...)
}

// digestOfView does not depend on the order of the rows. It leaves out only the
// run, which is a random number.
func (b *bench) digestOfView(view string) (string, error) {
	out, err := b.output("query", "SELECT format('{} rows, hash {}', count(), hex(sum(cityHash64(tuple(* EXCEPT run))))) FROM "+view+" FORMAT TabSeparated")
	return strings.TrimSpace(out), err
}

// digestOfReport covers every incident, with its rank, score and evidence.
func (b *bench) digestOfReport(kind string) (string, error) {
	out, err := b.output("report", kind, "--format", "jsonl")
	return fmt.Sprintf("%d incidents, hash %.8X", strings.Count(out, "\n"), sha256.Sum256([]byte(out))), err
}
