package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// The parties to the best known incident of the day, and its largest transit network.
const (
	hijackerAS, victimAS, transitAS = "17557", "36561", "3356"
	hijackedPrefix                  = "208.65.153.0/24"
)

// largeOriginAS announces about 4,000 prefixes on that day.
const largeOriginAS = "4323"

// benchReports times each report as a process of its own, and each page as the
// first that a fresh console serves and then once more.
func benchReports(b *bench) error {
	if _, err := b.firstRun("", dayArgs(data(dayFiles))).run(); err != nil {
		return err
	}
	hijack, errHijack := b.topIncident("hijacks", "--as", hijackerAS)
	leak, errLeak := b.topIncident("leaks")
	if err := cmp.Or(errHijack, errLeak); err != nil {
		return err
	}
	var reports, pages []job
	for _, args := range []string{
		"summary", "hijacks", "leaks --format json", "incident " + hijack + " --format html", "incident " + leak + " --format html",
		"roas", "roas --as " + victimAS, "aspas --as " + victimAS, "aspas --as " + transitAS, "spl --as " + transitAS,
		"incident " + leak + " --routes --format parquet", "diff default default", "manifest",
	} {
		reports = append(reports, b.onStore("report "+args, strings.Fields("report "+args)))
	}
	var studies []job
	for _, adopters := range []string{"top:100", "all"} {
		args := "report aspas --adopt " + adopters
		studies = append(studies, b.onStore(args, strings.Fields(args)))
	}
	whatIfs, err := b.whatIfJobs()
	if err != nil {
		return err
	}
	var again []sample
	for _, path := range []string{
		"/", "/incidents", "/incidents/" + hijack, "/incidents/" + leak,
		"/incidents/" + leak + "/victims?q=" + largeOriginAS, "/incidents/" + leak + "/prefixes?q=" + largeOriginAS, "/incidents/" + leak + "/related",
		"/prefix/" + hijackedPrefix,
		"/as/" + victimAS, "/as/" + transitAS, "/search?q=3491+" + hijackerAS, "/peers", "/triage",
		"/prefix/208.0.0.0/8", "/prefix/208.65.152.0/22?at=2008-02-24T18:50", "/search?q=pakistan+telecom",
	} {
		pages = append(pages, job{"page " + path + " (CPU of the whole process)", func() (sample, error) {
			first, second, err := b.visit(path)
			again = append(again, second)
			return first, err
		}})
	}
	reported, errReports := b.compare(reports...)
	visited, errPages := b.compare(pages...)
	studied, errStudies := b.compare(studies...)
	tried, errWhatIfs := b.compare(whatIfs...)
	if err := cmp.Or(errReports, errPages, errStudies, errWhatIfs); err != nil {
		return err
	}
	atMost("slowest report, seconds", slowest(reported), 2)
	atMost("slowest what-if or advice for one AS, seconds", slowest(tried), 2)
	atMost("slowest ASPA study, seconds", slowest(studied), 30)
	atMost("slowest page as a console's first, seconds", slowest(visited), 1)
	atMost("slowest page when asked for again, seconds", slowest(again), 1)
	return nil
}

// whatIfJobs export the advice on the ROAs of a large origin, and try it. They also try an ASPA of
// the largest transit network, whose routes are the most that one AS can change.
func (b *bench) whatIfJobs() ([]job, error) {
	exportROAs := "report roas --as " + largeOriginAS + " --format slurm"
	advice, err := b.output(strings.Fields(exportROAs)...)
	if err != nil {
		return nil, err
	}
	if !strings.Contains(advice, "maxPrefixLength") {
		return nil, fmt.Errorf("%s: the advice is empty, so there is nothing to try", exportROAs)
	}
	jobs := []job{b.onStore(exportROAs, strings.Fields(exportROAs))}
	for _, change := range []struct{ args, file, content string }{
		{"report roas --as " + largeOriginAS, "advice.json", advice},
		{"report aspas --as " + transitAS, "aspa.txt", "AS" + transitAS + " => <none>\n"},
	} {
		path := filepath.Join(b.dir, change.file)
		if err := os.WriteFile(path, []byte(change.content), 0o644); err != nil {
			return nil, err
		}
		jobs = append(jobs, b.onStore(change.args+" --propose "+change.file, append(strings.Fields(change.args), "--propose", path)))
	}
	return jobs, nil
}

func slowest(samples []sample) float64 {
	return slices.MaxFunc(samples, func(a, b sample) int { return cmp.Compare(a.wall, b.wall) }).wall.Seconds()
}

func (b *bench) topIncident(args ...string) (string, error) {
	out, err := b.leakscope(slices.Concat([]string{"report"}, args, []string{"--store", b.store(), "--format", "jsonl", "--limit", "1"})...).Output()
	var incident struct{ ID string }
	if err := cmp.Or(err, json.Unmarshal(out, &incident)); err != nil {
		return "", fmt.Errorf("report %s: %w", args[0], err)
	}
	return incident.ID, nil
}

// visit starts a console and times two requests for a page.
func (b *bench) visit(path string) (first, second sample, err error) {
	address, err := freeAddress()
	if err != nil {
		return first, second, err
	}
	console, err := startStation(b.leakscope("console", "--store", b.store(), "--http-listen", address), address)
	if err != nil {
		return first, second, err
	}
	wall, errFirst := timeRequest("http://" + address + path)
	second.wall, err = timeRequest("http://" + address + path)
	console.kill()
	return usage(console.cmd.ProcessState, wall), second, cmp.Or(errFirst, err)
}

func timeRequest(url string) (time.Duration, error) {
	start := time.Now()
	response, err := http.Get(url)
	if err != nil {
		return 0, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return 0, fmt.Errorf("%s: %s", url, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return time.Since(start), err
}
