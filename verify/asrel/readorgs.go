package asrel

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rib"
)

// ReadOrgsFile is [ReadOrgs] for a file.
func ReadOrgsFile(path string) (*Orgs, error) { return readFile(path, ReadOrgs) }

// ReadOrgs reads CAIDA's AS-to-organisation data, as two tables of text or as
// JSON lines. Encodings, limits and the date are as for [ReadGraph].
func ReadOrgs(r io.Reader, name string) (*Orgs, error) {
	p := orgsParser{orgs: make(map[string]Org)}
	if err := parseLines(r, name, "AS organisations", maxTextLines, &p); err != nil {
		return nil, err
	}
	if len(p.members) == 0 {
		return nil, fmt.Errorf("%s: lists organisations but no AS; is the file cut short?", name)
	}
	for i, m := range p.members {
		if org, listed := p.orgs[m.Org.ID]; listed {
			p.members[i].Org = org
		}
	}
	return NewOrgs(datafile.Date(name), p.members), nil
}

type orgsParser struct {
	// columns is the latest "# format:" line, if there was one.
	columns []string
	orgs    map[string]Org
	members []Member
}

// orgsRecord is an organisation or, if it has an ASN, an AS.
type orgsRecord struct {
	ASN     json.RawMessage `json:"asn"`
	Name    string          `json:"name"`
	OrgID   string          `json:"organizationId"`
	Country string          `json:"country"`
}

func (p *orgsParser) comment(text string) {
	if columns, ok := strings.CutPrefix(strings.ToLower(text), "format:"); ok {
		p.columns = strings.FieldsFunc(columns, isSeparator)
	}
}

func (p *orgsParser) record(line string) error {
	var r orgsRecord
	if err := p.parseLine(line, &r); err != nil {
		return err
	}
	if r.OrgID == "" {
		return errors.New("names no organisation; is this a file of AS organisations?")
	}
	if r.ASN == nil {
		p.orgs[r.OrgID] = Org{r.OrgID, cleanName(r.Name), cleanName(r.Country)}
		return nil
	}
	as, err := datafile.ParseASN(strings.Trim(string(r.ASN), `"`))
	if err != nil {
		return err
	}
	p.members = append(p.members, Member{as, cleanName(r.Name), Org{ID: r.OrgID}})
	return nil
}

func (p *orgsParser) parseLine(line string, r *orgsRecord) error {
	if line[0] != '{' {
		return p.parseRow(line, r)
	}
	if r.readPlain(line) {
		return nil
	}
	var decoded orgsRecord // Unlike r, it lies on the heap.
	if err := json.Unmarshal([]byte(line), &decoded); err != nil {
		return fmt.Errorf("is not one whole JSON object: %w", err)
	}
	*r = decoded
	return nil
}

func (p *orgsParser) parseRow(line string, r *orgsRecord) error {
	fields := splitRow(line)
	columns := p.columns
	if columns == nil {
		columns = []string{"org_id", "changed", "org_name", "country", "source"}
		if _, err := rib.ParseASN(fields[0]); err == nil {
			columns = []string{"aut", "changed", "aut_name", "org_id", "source"}
		}
	}
	needed := len(columns)
	if p.columns != nil {
		// Under a "# format:" line, a row may leave out its last columns.
		needed = max(4, slices.Index(columns, "org_id")+1)
	}
	if len(fields) < needed {
		return fmt.Errorf("%.60q is not a row of %s", line, strings.Join(columns, "|"))
	}
	for i, column := range columns[:min(len(columns), len(fields))] {
		field := strings.TrimSpace(fields[i])
		switch column {
		case "aut":
			r.ASN = json.RawMessage(field)
		case "aut_name", "org_name":
			r.Name = field
		case "org_id":
			r.OrgID = field
		case "country":
			r.Country = field
		}
	}
	return nil
}

// splitRow splits at bars or, in what a spreadsheet saved, at the first kind of
// separator in the line.
func splitRow(line string) []string {
	i := strings.IndexAny(line, "|,;\t")
	if i >= 0 && (line[i] != '|' || line[0] == '"') {
		r := csv.NewReader(strings.NewReader(line))
		r.Comma, r.LazyQuotes = rune(line[i]), true
		if fields, err := r.Read(); err == nil {
			return fields
		}
	}
	return strings.Split(line, "|")
}
