package main

import (
	"cmp"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	// release is the commit of release 1.0.0.
	release   = "512ef22"
	ofRelease = "  " + release + ": "
)

// benchModern follows a collector of today's size, beside the release: a dump and
// an hour, one more file in a new process, and then questions about the store.
func benchModern(b *bench) error {
	c, errCollector := b.collector(b.peers)
	old, errRelease := b.at(release)
	if err := cmp.Or(errCollector, errRelease); err != nil {
		return err
	}
	hour := fmt.Sprintf("%s, dump and hour", human.Count(b.peers, "peer"))
	steps := []func(*bench) job{
		func(b *bench) job { return b.firstRun(hour, modernArgs(c.hour...)) },
		func(b *bench) job { return b.nextRun("one more file", modernArgs(c.later[0])) },
	}
	for _, read := range []string{"rib --peer " + modernPeer + " --format csv", "report summary", "report roas", "report aspas --as 209"} {
		steps = append(steps, func(b *bench) job { return b.onStore(read, strings.Fields(read)) })
	}
	var jobs []job
	for _, step := range steps {
		ours := step(b)
		jobs = append(jobs, ours, job{ofRelease + ours.name, step(old).run})
	}
	bgpdump := b.bgpdumpJob(c.hour)
	if b.lean {
		bgpdump = job{bgpdump.name + ", one run", sync.OnceValues(bgpdump.run)}
	}
	s, err := b.compare(append(jobs, bgpdump)...)
	if err != nil {
		return err
	}
	atLeast(hour+": times as fast as the release", s[0].timesAsFastAs(s[1]), 1.5)
	atMost(hour+": peak memory, GB", s[0].gigabytes(), 1)
	figure(hour+": times as fast as bgpdump -m", fmt.Sprintf("%.2f", s[0].timesAsFastAs(s[len(jobs)])))
	for i := 2; i < len(jobs); i += 2 {
		atLeast(jobs[i].name+": times as fast", s[i].timesAsFastAs(s[i+1]), 3)
	}
	return b.fileByFile(old, c.later[1:])
}

// fileByFile gives each file a process, as cron would. It takes the mean, since a
// median would hide work that only one run in several does.
func (b *bench) fileByFile(old *bench, files []string) error {
	var totals [2]sample
	for _, file := range files {
		for i, build := range []*bench{b, old} {
			resetPeakMemory()
			s, err := build.nextRun("", modernArgs(file)).run()
			if err != nil {
				return err
			}
			totals[i] = totals[i].plus(s)
		}
	}
	name, n := fmt.Sprintf("mean of the next %d files", len(files)), time.Duration(len(files))
	for i, name := range []string{name, ofRelease + name} {
		figure(name, sample{totals[i].wall / n, totals[i].cpu / n, totals[i].peak}.String())
	}
	atLeast(name+": times as fast", totals[0].timesAsFastAs(totals[1]), 3)
	return nil
}

// benchModern40 compares the dump and the hour of 40 peers with those of 16. Both
// have as many updates, so the rows grow less than the peers, and are the measure.
func benchModern40(b *bench) error {
	var jobs []job
	var rows [2]float64
	for i, peers := range []int{b.peers, b.peers * 5 / 2} {
		c, err := b.collector(peers)
		if err != nil {
			return err
		}
		first := b.firstRun(human.Count(peers, "peer")+", dump and hour", modernArgs(c.hour...))
		jobs = append(jobs, job{first.name, func() (sample, error) {
			s, err := first.run()
			if err == nil && rows[i] == 0 {
				rows[i], err = b.number("SELECT count() FROM verdicts")
			}
			return s, err
		}})
	}
	s, err := b.compare(jobs...)
	if err != nil {
		return err
	}
	growth := rows[1] / rows[0]
	figure("routes stored", fmt.Sprintf("%s and %s: %.2f times", human.Number(int(rows[0])), human.Number(int(rows[1])), growth))
	atMost("growth of the time over that of the routes", s[0].timesAsFastAs(s[1])/growth, 1)
	atMost(jobs[1].name+": peak memory, GB", s[1].gigabytes(), 1.3)
	return nil
}
