package scheduled

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// findings is the outcome of an audit.
type findings struct {
	title  string
	filter study.Filter
	// todo says in a few words each what needs doing, and details in sentences.
	todo, details []string
	caveats       audit.Caveats
	incidents     []detect.Incident
	// document is nil if the audit could not be made.
	document func() *doc.Document
}

// count adds something to do, unless n is zero.
func (f *findings) count(n int, format, noun string) {
	if n > 0 {
		f.todo = append(f.todo, fmt.Sprintf(format, human.Count(n, noun)))
	}
}

func (f *findings) impossible(why string) *findings {
	f.todo, f.details = []string{"could not be checked"}, []string{page.Capital(why) + "."}
	return f
}

// subject never says "nothing to do" of data that falls short, without saying how.
func (f *findings) subject() string {
	var labels []string
	for _, c := range f.caveats {
		if strings.HasPrefix(c.Label, "RPKI") {
			labels = append(labels, c.Label)
		} else {
			labels = append(labels, strings.ToLower(c.Label[:1])+c.Label[1:])
		}
	}
	slices.Sort(labels)
	text := strings.Join(f.todo, ", ")
	switch {
	case len(labels) > 0 && text == "":
		text = "not fully checked"
	case text == "":
		text = "nothing to do"
	}
	if len(labels) > 0 {
		text += " (" + strings.Join(slices.Compact(labels), ", ") + ")"
	}
	return f.title + ": " + text
}

// WatchedASes returns those that an audit is of if it names none: the ASes of a watch list, or else the origins of its prefixes.
func WatchedASes(list *detect.Watch) (ases []rib.ASN) {
	for _, entry := range list.ASes {
		ases = append(ases, entry.AS)
	}
	if len(ases) == 0 {
		for _, entry := range list.Prefixes {
			ases = append(ases, entry.Origins...)
		}
	}
	slices.Sort(ases)
	return slices.DeleteFunc(slices.Compact(ases), func(as rib.ASN) bool { return as == 0 })
}

type auditor struct {
	reader *study.Reader
	page   page.Builder
}

func (a auditor) run(ctx context.Context, kind Kind, q study.DigestQuery) (*findings, error) {
	if kind == Network {
		return a.network(ctx, q)
	}
	// A router sends its table once, so the period alone would lack every route that did not change in it.
	f := &findings{filter: study.Filter{Window: study.Window{To: q.To}, AS: q.AS, Prefixes: q.Prefixes}}
	if len(q.AS) == 0 {
		f.filter.AS = WatchedASes(&a.reader.Detect.Watch)
	}
	f.title = map[Kind]string{ROAs: "ROAs", ASPAs: "ASPA", PrefixLists: "Prefix list"}[kind]
	if len(f.filter.AS) == 0 {
		return f.impossible("there is no AS to audit; name one under as, or on the watch list"), nil
	}
	f.title += " of " + namesOrCount(f.filter.AS)
	switch kind {
	case ROAs:
		return f, a.roas(ctx, f)
	case ASPAs:
		return f, a.aspas(ctx, f)
	}
	return f, a.prefixLists(ctx, f)
}

func namesOrCount(ases []rib.ASN) string {
	if len(ases) > 2 {
		return human.Number(len(ases)) + " ASes"
	}
	return audit.NameASes(ases)
}

func (a auditor) roas(ctx context.Context, f *findings) error {
	result, err := a.reader.ROAs(ctx, f.filter)
	if errors.Is(err, study.ErrNoROAs) {
		f.impossible("the data set has no RPKI data; give it some with --rpki or --rtr")
		return nil
	}
	if err != nil {
		return err
	}
	var invalid, publish, tighten, waiting int
	for _, u := range result.Unauthorised {
		if u.ROV == verify.Invalid {
			invalid++
			f.details = append(f.details, fmt.Sprintf("%s from AS%d is ROV invalid. %s", u.Prefix, u.Origin, u.Advice()))
		}
	}
	for _, step := range result.Plan.Steps {
		switch {
		case !step.Safe():
			waiting++
		case step.Action == audit.Publish:
			publish++
			f.details = append(f.details, fmt.Sprintf("Publish a ROA for %s from AS%d.", step.Prefix, step.AS))
		default:
			tighten++
			f.details = append(f.details, fmt.Sprintf("Replace the loose ROA %s-%d of AS%d by exact ones.", step.Prefix, step.MaxLength, step.AS))
		}
	}
	f.count(invalid, "%s", "invalid announcement")
	f.count(publish, "publish %s", "ROA")
	f.count(tighten, "tighten %s", "ROA")
	f.count(waiting, "%s must wait", "step")
	f.count(result.Totals.Unseen, "check %s", "unused ROA")
	f.caveats = result.Caveats
	f.document = func() *doc.Document { return a.page.ROAs(f.filter, result, false) }
	return nil
}

func (a auditor) aspas(ctx context.Context, f *findings) error {
	var results []*study.ASPAAudit
	var publish, lacking, waiting, untested int
	for _, as := range f.filter.AS {
		result, err := a.reader.ASPA(ctx, as, f.filter, nil)
		if err != nil {
			return err
		}
		results, f.caveats = append(results, result), append(f.caveats, result.Caveats...)
		missing := slices.DeleteFunc(slices.Clone(result.Proposed), func(p rib.ASN) bool { return p == 0 || slices.Contains(result.Published, p) })
		switch {
		case result.Paths == 0:
			untested++
			f.details = append(f.details, fmt.Sprintf("No path through AS%d was seen.", as))
		case result.First != "":
			waiting++
			f.details = append(f.details, fmt.Sprintf("No ASPA of AS%d is safe to publish yet. %s", as, result.First))
		case result.Published == nil:
			publish++
			f.details = append(f.details, fmt.Sprintf("AS%d has no ASPA. The suggested one lists %s.", as, audit.NameASes(result.Proposed)))
		case len(missing) > 0:
			lacking += len(missing)
			f.details = append(f.details, fmt.Sprintf("The ASPA of AS%d lacks %s.", as, audit.NameASes(missing)))
		}
	}
	f.count(lacking, "add %s", "provider")
	f.count(publish, "publish %s", "ASPA")
	f.count(waiting, "%s must wait", "ASPA")
	f.count(untested, "%s could not be checked", "ASPA")
	f.document = func() *doc.Document { return a.page.ASPAs(f.filter, results, false) }
	return nil
}

func (a auditor) prefixLists(ctx context.Context, f *findings) error {
	var results []*study.SPLAudit
	var publish, lacking, waiting, untested int
	for _, as := range f.filter.AS {
		result, err := a.reader.SPL(ctx, as, f.filter, nil)
		if err != nil {
			return err
		}
		results, f.caveats = append(results, result), append(f.caveats, result.Caveats...)
		switch {
		case !slices.ContainsFunc(result.Prefixes, func(p audit.ListedPrefix) bool { return p.Peers > 0 }):
			untested++
			f.details = append(f.details, fmt.Sprintf("AS%d was not seen to originate anything.", as))
		case result.First != "":
			waiting++
			f.details = append(f.details, fmt.Sprintf("The list of AS%d is not safe to publish yet. %s", as, result.First))
		case result.Published == nil:
			publish++
			f.details = append(f.details, fmt.Sprintf("AS%d has no prefix list. The suggested one has %s.", as, human.Count(len(result.Proposed), "prefix")))
		default:
			for _, p := range result.Prefixes {
				if p.Peers > 0 && !p.Published {
					lacking++
					f.details = append(f.details, strings.TrimSpace(fmt.Sprintf("The list of AS%d lacks %s. %s", as, p.Prefix, page.Capital(p.Objection))))
				}
			}
		}
	}
	f.count(lacking, "%s announced but not listed", "prefix")
	f.count(publish, "publish %s", "list")
	f.count(waiting, "%s must wait", "list")
	f.count(untested, "%s could not be checked", "list")
	f.document = func() *doc.Document { return a.page.SPLs(f.filter, results, false) }
	return nil
}

func (a auditor) network(ctx context.Context, q study.DigestQuery) (*findings, error) {
	query := q.NetworkQuery(a.reader.Detect.Watch)
	n, err := a.reader.MyNetwork(ctx, query)
	if err != nil {
		return nil, err
	}
	f := &findings{title: page.MyNetworkTitle, filter: query.Filter, incidents: n.Incidents}
	if !n.Watching {
		return f.impossible(page.NoWatchList), nil
	}
	f.document = func() *doc.Document { return a.page.MyNetworkReport(query, n) }
	standing, problems := a.page.NetworkInBrief(n)
	f.todo, f.details = []string{standing}, problems
	return f, nil
}
