package irr

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/textfile"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const (
	maxLineBytes = 4 << 20
	maxFileBytes = 16 << 30
	// maxObjects is for all the files of one time.
	maxObjects = 20_000_000
	// noTime is later than any date.
	noTime = math.MaxUint32
)

// parser gathers the route objects of several dumps.
type parser struct {
	ipv4, ipv6 table
	warn       func(message string)
}

func newParser(warn func(string)) *parser {
	return &parser{table{width: width4}, table{width: width6}, warn}
}

func (p *parser) count() int { return p.ipv4.Len() + p.ipv6.Len() }

// dump is the state of reading one file.
type dump struct {
	*parser
	line   int
	object object
	// continued is an attribute whose value has yet to come, on a continuation line.
	continued []byte
	// taken is the earliest that the dump can have been made: its date, or the
	// newest date in it. Dates from latest on are mistakes, and do not move it.
	taken, latest uint32

	skipped    int
	firstFault string
}

// object is a route object as far as it has been read. Its line is 0 between objects.
type object struct {
	line             int
	prefix           netip.Prefix
	origin           rib.ASN
	hasOrigin        bool
	created, changed uint32
	fault            error
}

func seconds(t time.Time) uint32 { return uint32(min(max(t.Unix(), 0), noTime)) }

// read adds the objects of a dump, plain or compressed, whose date may be zero.
// Registries hold faulty objects, so those are skipped with a warning.
func (p *parser) read(r io.Reader, name string, date time.Time) error {
	plain, err := unpack.NewReader(r)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	defer plain.Close()
	lines := bufio.NewScanner(textfile.NewReader(plain))
	lines.Buffer(make([]byte, 64<<10), maxLineBytes)
	lines.Split(datafile.ScanLines)

	d := dump{parser: p, taken: seconds(date), latest: seconds(cmp.Or(date, time.Now()).AddDate(0, 0, 1))}
	first4, first6 := p.ipv4.Len(), p.ipv6.Len()
	var size int64
	for lines.Scan() {
		size += int64(len(lines.Bytes())) + 1
		if size > maxFileBytes {
			return fmt.Errorf("%s: is past the limit of %d GiB for an IRR dump", name, maxFileBytes>>30)
		}
		d.take(lines.Bytes())
		if d.object.line == d.line && p.count() >= maxObjects {
			return fmt.Errorf("%s line %d: is past the limit of %s route objects for the files of one day", name, d.line, human.Number(maxObjects))
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return fmt.Errorf("%s line %d: is longer than the limit of %d MiB; is this an RPSL dump?", name, d.line+1, maxLineBytes>>20)
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	}
	d.endObject()
	p.ipv4.existedBy(first4, d.taken)
	p.ipv6.existedBy(first6, d.taken)
	if d.skipped > 0 {
		p.warn(fmt.Sprintf("%s %s; skipped %s in all", name, d.firstFault, human.Count(d.skipped, "faulty route object")))
	} else if p.count() == first4+first6 {
		p.warn(name + ": holds no route objects")
	}
	return nil
}

// take reads one line (RFC 2622, section 2).
func (d *dump) take(line []byte) {
	d.line++
	if len(bytes.TrimSpace(line)) == 0 {
		d.endObject()
		return
	}
	switch line[0] {
	case '#', '%':
	case ' ', '\t', '+':
		if len(d.continued) > 0 {
			d.attribute(d.continued, line[1:])
		}
	default:
		name, value, _ := bytes.Cut(line, []byte(":"))
		name = bytes.TrimSpace(name)
		for i, c := range name {
			if 'A' <= c && c <= 'Z' {
				name[i] += 'a' - 'A'
			}
		}
		if string(name) == "route" || string(name) == "route6" {
			d.endObject()
			d.object = object{line: d.line, created: noTime, changed: noTime}
		}
		if d.object.line != 0 {
			d.attribute(name, value)
		}
	}
}

func (d *dump) attribute(name, value []byte) {
	value, _, _ = bytes.Cut(value, []byte("#"))
	value = bytes.TrimSpace(value)
	if len(value) == 0 {
		d.continued = append(d.continued[:0], name...)
		return
	}
	d.continued = d.continued[:0]
	o := &d.object
	switch string(name) {
	case "route", "route6":
		o.prefix, _ = netip.ParsePrefix(string(value)) // endObject reports what is invalid.
	case "origin":
		origin, err := datafile.ParseASN(string(value))
		if o.hasOrigin && origin != o.origin {
			err = errors.New("the object has two origins")
		}
		o.origin, o.hasOrigin, o.fault = origin, true, cmp.Or(o.fault, err)
	case "created":
		o.created = d.date(string(value))
		if o.created == noTime {
			o.fault = fmt.Errorf("created is %.40q, and not a time such as 2024-01-31T12:00:00Z", value)
		}
	case "last-modified":
		o.changed = min(o.changed, d.date(string(value)))
	case "changed": // A mail address, and perhaps a date.
		o.changed = min(o.changed, d.date(string(value[bytes.LastIndexAny(value, " \t")+1:])))
	}
}

// date returns noTime for what is not a date. A day without a time stands for
// its end, so that an object cannot excuse what happened earlier that day.
func (d *dump) date(text string) uint32 {
	layout, rest := time.RFC3339, 24*time.Hour-time.Second
	switch len(text) {
	case len("060102"):
		layout = "060102"
	case len("20060102"):
		layout = "20060102"
	case len(time.DateOnly):
		layout = time.DateOnly
	default:
		rest = 0
	}
	t, err := time.Parse(layout, strings.ToUpper(text))
	if err != nil {
		return noTime
	}
	if seconds(t) < d.latest {
		d.taken = max(d.taken, seconds(t))
	}
	if t.Unix() <= 0 {
		return 0 // The RIPE NCC gives 1970 to objects that are older than its records.
	}
	return seconds(t.Add(rest))
}

func (d *dump) endObject() {
	o := d.object
	d.object, d.continued = object{}, d.continued[:0]
	switch {
	case o.line == 0:
		return
	case !o.prefix.IsValid() || o.prefix != o.prefix.Masked():
		o.fault = errors.New("the route is not a prefix such as 192.0.2.0/24")
	case !o.hasOrigin:
		o.fault = errors.New("the object has no origin")
	}
	if o.fault != nil {
		d.skipped++
		if d.skipped == 1 {
			d.firstFault = fmt.Sprintf("line %d: %v", o.line, o.fault)
		}
		return
	}
	t := &d.ipv6
	if o.prefix.Addr().Is4() {
		t = &d.ipv4
	}
	switch {
	case o.created != noTime:
		t.add(o.prefix, o.origin, o.created, created)
	case o.changed != noTime:
		t.add(o.prefix, o.origin, o.changed, changed)
	default:
		t.add(o.prefix, o.origin, noTime, undated)
	}
}
