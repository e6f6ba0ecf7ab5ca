package proposal

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/text/jsonscan"
	"github.com/leakscope/leakscope/internal/wire/signedcontent"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/object"
)

// krillLine matches the start of a line of a delta or an ASPA, even of one with a typo.
var krillLine = regexp.MustCompile(`(?i)^([AR]\s*:|[^,;|"#]*\d\s*=>)`)

// krillReader reads the file of "krillc roas update --delta", and the ASPAs of
// "krillc aspas add --aspa".
type krillReader struct {
	change *Change
	// aspas has the last ASPA of each customer, which in Krill replaces the earlier ones.
	aspas     map[uint32]*object.ASPA
	customers []uint32
	providers int
}

func (p *Proposal) readKrill(r io.Reader) error {
	p.Format = formatKrill
	k := krillReader{change: &p.change, aspas: map[uint32]*object.ASPA{}}
	if err := p.readLines(r, k.line); err != nil {
		return err
	}
	var payloads rpki.Payloads
	for _, customer := range k.customers {
		signedcontent.AddTo(&payloads, k.aspas[customer], "", 0)
	}
	p.change.ASPAs = payloads.ASPAs
	if len(k.customers) > 0 && len(p.change.Add)+len(p.change.Remove) == 0 {
		p.Format = formatASPA
	}
	return nil
}

func (k *krillReader) line(line string) error {
	line, comment, _ := strings.Cut(line, "#")
	line = strings.TrimSpace(line)
	if line == "" {
		return nil
	}
	remove := false
	if mark, rest, _ := strings.Cut(line, ":"); slices.Contains([]string{"A", "a", "R", "r"}, strings.TrimSpace(mark)) {
		remove, line = mark[0] == 'R' || mark[0] == 'r', strings.TrimSpace(rest)
	}
	left, right, found := strings.Cut(line, "=>")
	var err error
	switch {
	case !found:
		return fmt.Errorf(`%.60q is neither a ROA such as "A: 192.0.2.0/24-24 => 64496" nor an ASPA such as "AS64496 => AS64500, AS64501"`, line)
	case remove || strings.ContainsAny(left, "/:") || strings.Count(left, ".") > 1:
		prefix, maxLength, hasMaxLength := strings.Cut(left, "-")
		if hasMaxLength && strings.TrimSpace(maxLength) == "" {
			return errors.New(`the max length is missing after "-"`)
		}
		e := Entry{Comment: strings.TrimSpace(comment)}
		e.VRP, err = parseVRP(right, prefix, maxLength)
		if err == nil {
			err = k.change.record(e, remove)
		}
	default:
		err = k.aspa(left, right)
	}
	if err != nil {
		return err
	}
	return checkEntries(len(k.change.Add) + len(k.change.Remove) + k.providers)
}

// providerWord matches one provider. Early versions of Krill could limit it to a family.
var providerWord = regexp.MustCompile(`(?i)((?:AS\s*)?[^\s,;(]+|\()(\s*\(v[46]\))?`)

func (k *krillReader) aspa(customer, providers string) (err error) {
	a := new(object.ASPA)
	a.Customer, err = parseASN(customer)
	if err != nil {
		return err
	}
	providers = strings.TrimSpace(providers)
	if strings.HasPrefix(providers, "[") && strings.HasSuffix(providers, "]") { // draft-ietf-sidrops-aspa-notation
		providers = providers[1 : len(providers)-1]
	}
	if strings.EqualFold(providers, "<none>") {
		providers = "0"
	}
	for _, word := range providerWord.FindAllStringSubmatch(providers, -1) {
		var provider object.Provider
		provider.AS, err = parseASN(word[1])
		if err != nil {
			return err
		}
		switch {
		case provider.AS == a.Customer:
			return fmt.Errorf("AS%d cannot be its own provider", a.Customer)
		case strings.HasSuffix(word[2], "4)"):
			provider.AFI = object.IPv4
		case strings.HasSuffix(word[2], "6)"):
			provider.AFI = object.IPv6
		}
		a.Providers = append(a.Providers, provider)
	}
	if len(a.Providers) == 0 {
		return fmt.Errorf("the providers of AS%d are missing; if it has none, write AS0", a.Customer)
	}
	if k.aspas[a.Customer] == nil {
		k.customers = append(k.customers, a.Customer)
	}
	k.aspas[a.Customer] = a
	k.providers += len(a.Providers)
	return nil
}

// readKrillJSON reads a delta as Krill's API takes it. An unknown key is an error,
// since a misspelt one would lose removals or a max length.
func (p *Proposal) readKrillJSON(r io.Reader) error {
	p.Format = formatKrill
	text, err := p.readText(r)
	if err != nil {
		return err
	}
	s := jsonscan.New(bytes.NewReader(text))
	for key := range s.Members() {
		remove := string(key) == "removed"
		if !remove && string(key) != "added" {
			s.Fail(fmt.Errorf(`a Krill delta has the keys "added" and "removed", but not %.40q`, key))
		}
		for range s.List() {
			s.Fail(p.change.record(krillJSONEntry(s), remove))
		}
	}
	s.End()
	if err := s.Err(); err != nil {
		return fmt.Errorf("%s %w", p.Name, err)
	}
	return nil
}

func krillJSONEntry(s *jsonscan.Scanner) (e Entry) {
	var as, prefix, maxLength string
	for key := range s.Members() {
		switch string(key) {
		case "asn":
			as = string(s.Text())
		case "prefix":
			prefix = string(s.Text())
		case "maxlength":
			maxLength = string(s.Text())
		case "comment":
			e.Comment = string(s.Text())
		case "roaobjects": // Entries that were copied from Krill's list have it.
			s.Skip()
		default:
			s.Fail(fmt.Errorf("a ROA in a Krill delta has no key %.40q; check its spelling", key))
		}
	}
	if as == "" || prefix == "" {
		s.Fail(errors.New(`a ROA needs both "asn" and "prefix"`))
	}
	var err error
	e.VRP, err = parseVRP(as, prefix, maxLength)
	s.Fail(err)
	return e
}

// WriteKrill writes the notes as comments, and then the file for "krillc roas update
// --delta". A change of ASPAs gets a line for each "krillc aspas add --aspa" instead.
// Krill takes no file with both.
func (c *Change) WriteKrill(w io.Writer) error {
	if err := c.checkNotation("Krill"); err != nil {
		return err
	}
	if len(c.ASPAs) > 0 && len(c.Add)+len(c.Remove) > 0 {
		return errors.New("a Krill delta cannot hold ASPAs beside ROAs; write the change as SLURM")
	}
	out := bufio.NewWriter(w)
	for _, note := range c.Notes {
		fmt.Fprintf(out, "# %s\n", oneLine(note))
	}
	if len(c.Notes)+len(c.Add)+len(c.Remove)+len(c.ASPAs) == 0 {
		fmt.Fprintln(out, "# No change.") // An empty file would look like a failure.
	}
	writeKrillEntries(out, "A", c.Add)
	writeKrillEntries(out, "R", c.Remove)
	for _, a := range c.joinedASPAs() {
		fmt.Fprintf(out, "AS%d =>", a.Customer)
		separator := ""
		for _, provider := range a.Providers {
			fmt.Fprintf(out, "%s AS%d", separator, provider)
			separator = ","
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}

// writeKrillEntries always gives the max length, as Krill stores it. Krill refuses "AS"
// before the number, and takes all after the first "#" as the comment.
func writeKrillEntries(out io.Writer, mark string, entries []Entry) {
	for _, e := range entries {
		fmt.Fprintf(out, "%s: %s-%d => %d", mark, e.Prefix, e.MaxLength, e.AS)
		if comment := oneLine(e.Comment); comment != "" {
			fmt.Fprintf(out, " # %s", comment)
		}
		fmt.Fprintln(out)
	}
}

// oneLine keeps a comment from beginning a line of its own, and makes it valid UTF-8.
func oneLine(text string) string {
	words := strings.FieldsFunc(strings.ToValidUTF8(text, "\ufffd"), func(c rune) bool {
		return unicode.IsSpace(c) || unicode.IsControl(c) || unicode.Is(unicode.Bidi_Control, c)
	})
	return strings.Join(words, " ")
}
