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
		digest func(*bench) (string, error)
	}{
		{"verdicts", digestOfView("verdicts", "source, peer_ip, prefix, time")},
		{"peer_events", digestOfView("peer_events", "source, peer_ip, time")},
		{"hijacks", digestOfReport("hijacks")},
		{"leaks", digestOfReport("leaks")},
	} {
		got, errOurs := result.digest(b)
		want, errOther := result.digest(other)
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

// digestOfView hashes every column but run, which is a random number. The values of seq
// depend on the size of batches, so only the order that it gives to rows of one key counts.
func digestOfView(view, key string) func(*bench) (string, error) {
	return func(b *bench) (string, error) {
		out, err := b.output("query", fmt.Sprintf(`
			SELECT format('{} rows, hash {}', count(), hex(sum(cityHash64(content, place))))
			FROM (
				SELECT content, rank() OVER (PARTITION BY key ORDER BY seq) AS place
				FROM (SELECT cityHash64(tuple(* EXCEPT (run, seq))) AS content, cityHash64(%s) AS key, seq FROM %s)
			) FORMAT TabSeparated`, key, view))
		return strings.TrimSpace(out), err
	}
}

// digestOfReport covers every incident, with its rank, score and evidence.
func digestOfReport(kind string) func(*bench) (string, error) {
	return func(b *bench) (string, error) {
		out, err := b.output("report", kind, "--format", "jsonl")
		return fmt.Sprintf("%d incidents, hash %.8X", strings.Count(out, "\n"), sha256.Sum256([]byte(out))), err
	}
}
