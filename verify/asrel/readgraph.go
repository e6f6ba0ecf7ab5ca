package asrel

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rib"
)

// ReadGraphFile is [ReadGraph] for a file.
func ReadGraphFile(path string) (*Graph, error) { return readFile(path, ReadGraph) }

// ReadGraph reads CAIDA's AS relationships, of serial 1 or 2: lines of
// provider|customer|-1 and peer|peer|0. The comments give the transit-free
// networks and the route servers, and name gives the date.
//
// Like the other readers it takes plain or compressed text in any common
// encoding, and refuses a line over 64 KiB and a file over 128 MiB. It takes five
// million lines, and the others one million.
func ReadGraph(r io.Reader, name string) (*Graph, error) {
	p := graphParser{Relationships{Time: datafile.Date(name)}}
	if err := parseLines(r, name, "AS relationships", maxGraphLines, &p); err != nil {
		return nil, err
	}
	return NewGraph(p.Relationships), nil
}

type graphParser struct{ Relationships }

func isSeparator(r rune) bool {
	return r == '|' || r == ',' || r == ';' || r == '"' || unicode.IsSpace(r)
}

func (p *graphParser) comment(text string) {
	label, list, _ := strings.Cut(strings.ToLower(text), ":")
	var asns []rib.ASN
	for field := range strings.FieldsFuncSeq(list, isSeparator) {
		as, err := rib.ParseASN(field)
		if err != nil {
			return
		}
		asns = append(asns, as)
	}
	switch label {
	case "inferred clique", "input clique", "clique":
		p.TransitFree = asns
	case "ixp ases":
		p.RouteServers = asns
	}
}

func (p *graphParser) record(line string) error {
	var fields [3]string
	n := 0
	for field := range strings.FieldsFuncSeq(line, isSeparator) {
		fields[n] = field
		n++
		if n == len(fields) {
			break
		}
	}
	if n < len(fields) {
		return fmt.Errorf("%.60q is not a relationship such as 64500|64496|-1", line)
	}
	a, err := datafile.ParseASN(fields[0])
	if err != nil {
		return err
	}
	b, err := datafile.ParseASN(fields[1])
	if err != nil {
		return err
	}
	switch strings.ToLower(fields[2]) {
	case "-1", "−1", "p2c":
		p.Links = append(p.Links, Link{A: a, B: b})
	case "0", "p2p":
		p.Links = append(p.Links, Link{A: a, B: b, Peering: true})
	default:
		return fmt.Errorf("the relationship is %.20q; use -1 for provider|customer or 0 for peers", fields[2])
	}
	return nil
}
