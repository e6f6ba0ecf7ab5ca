package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// keptAnswers are the files that hold what a release's store must still say,
// and the commands that say it.
var keptAnswers = map[string][]string{
	"verdicts.csv": {"query", "--format", "csv", `SELECT time, source, peer_ip, peer_as, view, event, prefix, as_path, communities,
		rov, rov_reason, aspa, aspa_reason, spl, otc, valley, leaker_as, eligible, snapshot FROM verdicts WHERE peer_as = 64501 ORDER BY ALL`},
	"counts.csv": {"query", "--format", "csv", `SELECT (SELECT count() FROM verdicts) AS verdicts, (SELECT count() FROM peer_events) AS peer_events,
		(SELECT count() FROM inputs) AS inputs, (SELECT count() FROM observations) AS observations, (SELECT count() FROM contexts) AS contexts`},
}

// splitSample copies the sample, and writes its routes as two text files. The
// hijack begins in first.txt and is withdrawn in second.txt.
func (u user) splitSample() {
	u.Helper()
	u.copySample()
	lines := u.leakscope("dump", "routes")
	withdrawal := strings.Index(lines, "|W|192.0.2.8|64503|198.19.1.0/24")
	cut := strings.LastIndexByte(lines[:withdrawal], '\n') + 1
	u.write("first.txt", lines[:cut])
	u.write("second.txt", lines[cut:])
}

// withStore runs a command on the store in the user's directory.
func (u user) withStore(args ...string) string {
	u.Helper()
	return u.leakscope(append(args, "--store", "store")...)
}

var analyzeSample = []string{"analyze", "--rpki", "rpki", "--as-rel", "20260301.as-rel.txt", "--as2org", "20260301.as-org2info.txt"}

func (u user) analyze(args ...string) string {
	u.Helper()
	return u.withStore(slices.Concat(analyzeSample, args)...)
}

func keepStore(u user) {
	u.splitSample()
	u.analyze("first.txt")
	for name, args := range keptAnswers {
		u.write(u.kept(name), u.withStore(args...))
	}
	u.archive("store.tar.gz", "store")
}

func checkStore(u user) {
	u.splitSample()
	u.extract("store.tar.gz")
	for name, args := range keptAnswers {
		if u.withStore(args...) != u.read(u.kept(name)) {
			u.Errorf("the store no longer gives %s", name)
		}
	}
	// Only the checkpoint can tell that the withdrawals end a hijack.
	u.analyze("second.txt")
	hijacks := u.withStore("report", "hijacks", "--as", "64507", "--format", "jsonl")
	if strings.Count(hijacks, "\n") != 1 || !strings.Contains(hijacks, `"start":"2026-03-01T13:10:`) || !strings.Contains(hijacks, `"end":"2026-03-01T13:35:`) {
		u.Errorf("after going on from the checkpoint, the hijacks are\n%s", hijacks)
	}
}

// incidents lists the store's incidents as CSV, without their wording, which
// is free to change.
func (u user) incidents(flags ...string) string {
	u.Helper()
	var list strings.Builder
	for _, kind := range []string{"leaks", "hijacks"} {
		var incidents []detect.Incident
		decodeJSON(u.T, u.withStore(append([]string{"report", kind, "--format", "json"}, flags...)...), &incidents)
		for _, in := range incidents {
			end := "open"
			if in.End != nil {
				end = in.End.Format(time.RFC3339)
			}
			fmt.Fprintf(&list, "%s,%s,%s,AS%d,%s,%s,%s,%d,", in.ID, in.Kind, in.Class, in.SuspectAS, in.Start.Format(time.RFC3339), end, in.Severity, in.Score)
			for _, e := range in.Evidence {
				fmt.Fprintf(&list, " %s%+d", e.Tag, e.Weight)
			}
			list.WriteByte('\n')
		}
	}
	if list.Len() == 0 {
		u.Fatal("the store has no incidents")
	}
	return list.String()
}

// continueAnalysis gives a store that holds first.txt that file again, and then
// second.txt. It returns the incidents before and after.
func (u user) continueAnalysis(flags ...string) string {
	u.Helper()
	before := u.incidents(flags...)
	u.expectNothingNew(flags...)
	u.analyze(append(flags, "second.txt")...)
	return "# after first.txt\n" + before + "# after second.txt\n" + u.incidents(flags...)
}

// expectNothingNew fails if analyze reads first.txt again, or refuses it as
// having been analysed with other settings or data.
func (u user) expectNothingNew(flags ...string) {
	u.Helper()
	summary := u.analyze(append(flags, "--format", "csv", "first.txt")...)
	if !strings.Contains(summary, "\nfiles,read,0\n") || !strings.Contains(summary, "\nfiles,already_stored,1\n") {
		u.Errorf("given a stored file again, analyze says:\n%s", summary)
	}
}

func (u user) storeIncidents() string {
	u.Helper()
	u.splitSample()
	u.extract("store.tar.gz")
	return u.continueAnalysis()
}

func keepStoreIncidents(u user) { u.write(u.kept("store-incidents.csv"), u.storeIncidents()) }

func checkStoreIncidents(u user) {
	u.expect("the incidents", u.storeIncidents(), u.read(u.kept("store-incidents.csv")))
}

// unusualSettings change every setting that analyze records with a stored file.
var unusualSettings = map[string]string{
	"settings.yaml": `version: 1
as_names: [20260301.asn.txt]
validation:
  aspa_procedure: draft-11
  rov_origin: aggregator
  drop_expired: true
  slurm: [slurm.json]
  neighbors:
    - {as: 64501, role: provider}
    - {source: default, address: 192.0.2.9, role: rs, first_as_check: false}
    - {distinguisher: "64496:1", internet: true}
  policy:
    - {prefixes: [198.51.100.0/24], exact: true, rov: valid}
    - {as: 64506, aspa: off, spl: off}
detect:
  watch:
    prefixes: [{prefix: 198.19.0.0/22, origins: [64504], upstreams: [64499]}]
    ases: [{as: 64510, upstreams: [64499]}]
    scrubbers: [64509]
  watch_files: [watch.csv]
  ignore: [{kind: hijack, suspect: 64511, prefix: 198.51.100.0/24, until: 2026-04-01, reason: migration}]
  weights: {rov_invalid: 6}
  medium: 8
  high: 14
  reopen: 2h
  settle: 3d
  history: 10d
`,
	"watch.csv":        "watch;upstreams\nAS64511;64499\n",
	"20260301.asn.txt": "64504 EXAMPLE-VIDEO, ZZ\n64507 EXAMPLE-HOSTING, ZZ\n",
	"slurm.json": `{"slurmVersion": 1,
 "validationOutputFilters": {"prefixFilters": [{"prefix": "203.0.113.0/24"}], "bgpsecFilters": []},
 "locallyAddedAssertions": {"prefixAssertions": [{"asn": 64505, "prefix": "198.19.8.0/24"}], "bgpsecAssertions": []}}
`,
}

// keepSettings keeps a store that was filled under unusualSettings, and has a
// second data set that was filled with --no-detect.
func keepSettings(u user) {
	u.splitSample()
	for name, content := range unusualSettings {
		u.write(name, content)
	}
	u.analyze("--config", "settings.yaml", "first.txt")
	u.analyze("--dataset", "verdicts-only", "--no-detect", "first.txt")
	u.archive("settings.tar.gz", append(slices.Sorted(maps.Keys(unusualSettings)), "store")...)
	u.write(u.kept("settings-incidents.csv"), u.continueAnalysis("--config", "settings.yaml"))
}

func checkSettings(u user) {
	u.splitSample()
	u.extract("settings.tar.gz")
	u.checkContextData()
	u.expectNothingNew("--dataset", "verdicts-only", "--no-detect")
	u.expect("the incidents", u.continueAnalysis("--config", "settings.yaml"), u.read(u.kept("settings-incidents.csv")))

	// A real change of settings must still be noticed.
	for _, change := range [][]string{{"--aspa-procedure", "current"}, {"--no-detect"}} {
		args := slices.Concat(analyzeSample, change, []string{"--store", "store", "--config", "settings.yaml", "first.txt"})
		out, err := u.command(u.program, args...).CombinedOutput()
		if err == nil || !strings.Contains(string(out), "--replace") {
			u.Errorf("with %s, analyze did not refuse a stored file: %v\n%s", change, err, out)
		}
	}
}

// checkContextData decodes each kind of RPKI and AS data that the store keeps.
// An ID is a hash of the content, so getting the same one shows that all was read.
func (u user) checkContextData() {
	decoders := map[store.ContextKind]func([]byte) (string, error){
		store.RPKI:          decodedID(rpki.UnmarshalSnapshot),
		store.Relationships: decodedID(asrel.UnmarshalGraph),
		store.Orgs:          decodedID(asrel.UnmarshalOrgs),
		store.Names:         decodedID(asrel.UnmarshalNames),
	}
	s, err := store.Open(u.Context(), store.Config{Location: u.path("store"), MustExist: true})
	u.check(err)
	defer s.Close()
	versions, err := s.Contexts(u.Context(), "default")
	u.check(err)
	for kind, decode := range decoders {
		i := slices.IndexFunc(versions, func(v store.Context) bool { return v.Kind == kind })
		if i < 0 {
			u.Fatalf("the store lists no %s data", kind)
		}
		content, err := s.ReadContext(u.Context(), "default", kind, versions[i].ID)
		u.check(err)
		id, err := decode(content)
		u.check(err)
		u.expect("the ID of the "+string(kind)+" data", id, versions[i].ID)
	}
}

func decodedID[T interface{ ID() string }](unmarshal func([]byte) (T, error)) func([]byte) (string, error) {
	return func(content []byte) (string, error) {
		data, err := unmarshal(content)
		if err != nil {
			return "", err
		}
		return data.ID(), nil
	}
}

func keepConfig(u user) {
	u.write(u.kept("leakscope.yaml"), u.read(filepath.Join(u.source, "packaging", "leakscope.yaml")))
}

func checkConfig(u user) {
	u.leakscope("config", "check", "--config", u.kept("leakscope.yaml"))
}

func (u user) copySample() {
	u.Helper()
	u.check(os.CopyFS(u.dir, os.DirFS(filepath.Join(testenv.Root(), "testdata", "sample"))))
}
