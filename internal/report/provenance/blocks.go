package provenance

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/human"
)

// namedFiles is how many files of one role are named one by one in the closing lines.
const namedFiles = 3

// Blocks returns the closing section of a report. It has a few lines however many
// files there are. With all, the list of every file follows, folded.
func (r *Record) Blocks(all bool) []doc.Block {
	return r.BlocksUnder("Provenance", all)
}

// BlocksUnder is [Record.Blocks] with another heading.
func (r *Record) BlocksUnder(heading string, all bool) []doc.Block {
	t := doc.NewTable("Made from", "Name~", "SHA-256")
	listing := doc.NewTable("Made from", "Name", "SHA-256")
	files, shortened := 0, false
	for _, group := range r.fileGroups() {
		files += len(group.files)
		for _, f := range group.files {
			listing.Row(fileRow(group.label, f)...)
			if len(group.files) <= namedFiles {
				t.Row(fileRow(group.label, f)...)
			}
		}
		if n := len(group.files); n > namedFiles {
			shortened = true
			t.Row(doc.Plain(group.label), doc.Plainf("%s, all together", human.Count(n, "file")), hashCell(combinedHash(group.files)))
			t.Row(fileRow("  first", group.files[0])...)
			t.Row(fileRow("  last", group.files[n-1])...)
		}
	}
	weights, _ := r.Scoring.Settings.split()
	changedWeights, _ := r.Scoring.Settings.changed().split()
	t.Row(doc.Plain("weights"), doc.Plain(describeChanges(changedWeights.phrases())), hashCell(weights.hash()))
	others, hash := r.otherSettings()
	t.Row(doc.Plain("settings"), doc.Plain(describeChanges(others)), hashCell(hash))
	if n := len(r.Scoring.Triage); n > 0 {
		t.Row(doc.Plain("triage"), doc.Plain(human.Count(n, "rule")), hashCell(hashLines(r.Scoring.Triage)))
	}

	blocks := []doc.Block{doc.Heading{Text: heading}, doc.Paragraph(doc.Plain(r.opening())), t}
	if note := r.OtherWeights(); note != "" {
		blocks = append(blocks, doc.Paragraph(doc.Plain(note)))
	}
	switch {
	case shortened && all:
		blocks = append(blocks, doc.Fold{Summary: doc.Plainf("All %s", human.Count(files, "file")), Blocks: []doc.Block{listing}})
	case shortened:
		blocks = append(blocks, doc.Aside(doc.Fill("{} lists every file and setting.", doc.Styled(doc.Code, "leakscope report manifest"))))
	}
	return blocks
}

// OtherWeights says that the data set's last analysis had other weights or thresholds than the report. It is "" if not.
func (r *Record) OtherWeights() string {
	if len(r.view) == 0 {
		return ""
	}
	return fmt.Sprintf("The data set %q was last analysed with %s. The view incidents uses that, and this report does not; give it the same --config to get the same scores.",
		r.Dataset, strings.Join(r.view.phrases(), ", "))
}

func (r *Record) opening() string {
	text := "Reported by leakscope " + cmp.Or(r.Version, "(version "+notRecorded+")")
	switch versions := r.analysedBy(); {
	case len(versions) == 0:
		return text + ". Nothing has been analysed."
	case slices.Equal(versions, []string{notRecorded}):
		text += ", analysed by a version that was " + notRecorded + "."
	default:
		text += ", analysed by " + strings.Join(versions, " and ") + "."
	}
	var absent []string
	context := append(r.context(), r.Scoring.Files...)
	for _, kind := range []*contextdata.Kind{contextdata.RPKI.Kind, contextdata.Relationships.Kind} {
		given := func(f File) bool { return f.Role == kind.Flag() }
		if !slices.ContainsFunc(context, given) {
			absent = append(absent, "--"+kind.Flag())
		}
	}
	if len(absent) > 0 {
		text += " No file was given for " + strings.Join(absent, " or ") + "."
	}
	if r.hasLive() {
		text += " What live feeds sent cannot be repeated, and only their newest context data is named."
	}
	return text
}

type fileGroup struct {
	label string
	files []File
}

func (r *Record) fileGroups() (groups []fileGroup) {
	analysed := append(r.inputs(), r.context()...)
	add := func(f File, label string) {
		if n := len(groups); n == 0 || groups[n-1].label != label {
			groups = append(groups, fileGroup{label: label})
		}
		last := &groups[len(groups)-1]
		last.files = append(last.files, f)
	}
	for _, f := range analysed {
		add(f, f.Role)
	}
	for _, f := range r.Scoring.Files {
		add(f, f.Role+" (report)")
	}
	return groups
}

func fileRow(label string, f File) []doc.Text {
	name := f.label()
	if f.Damaged {
		name += " (damaged)"
	}
	return []doc.Text{doc.Plain(label), doc.Plain(name), hashCell(f.SHA256)}
}

func hashCell(hash string) doc.Text {
	if hash == "" {
		return doc.Plain(notRecorded)
	}
	return doc.Styled(doc.Code, hash)
}

// otherSettings returns the changes among all settings but the weights, and the hash of all.
func (r *Record) otherSettings() (changes []string, hash string) {
	_, scoring := r.Scoring.Settings.split()
	var hashes []string
	for _, a := range r.Analyses {
		changes, hashes = append(changes, a.Settings.changed().phrases()...), append(hashes, a.Settings.hash())
		if len(a.Settings) == 0 {
			changes = append(changes, "those of the analysis were "+notRecorded)
		}
	}
	changes = append(changes, scoring.changed().phrases()...)
	slices.Sort(changes)
	slices.Sort(hashes)
	return slices.Compact(changes), hashLines(append(slices.Compact(hashes), scoring.hash()))
}

func (s Settings) phrases() (phrases []string) {
	for _, key := range s.keys() {
		phrases = append(phrases, fmt.Sprintf("%s: %s", key, s.show(key)))
	}
	return phrases
}

func describeChanges(changes []string) string {
	if len(changes) == 0 {
		return "the defaults"
	}
	return strings.Join(changes, ", ")
}
