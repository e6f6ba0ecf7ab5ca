package codec

import (
	"errors"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

var testFormat = Format{Magic: "TEST", Version: 2}

func read(data []byte, fields func(*Record)) error {
	return testFormat.Read(data, func(*V1) {}, fields)
}

type older struct {
	number   uint32
	children []older
}

func (o *older) fields(r *Record) {
	Int(r, 2, &o.number)
	List(r, 5, &o.children, (*older).fields)
}

// newer has fields before, between and after those of older.
type newer struct {
	text     string
	number   uint32
	fixed    uint32
	time     time.Time
	children []newer
	prefixes []netip.Prefix
}

func (n *newer) fields(r *Record) {
	String(r, 1, &n.text)
	Int(r, 2, &n.number)
	r.Fixed32(3, &n.fixed)
	r.Time(4, &n.time)
	List(r, 5, &n.children, (*newer).fields)
	r.Prefixes(300, &n.prefixes)
}

func TestOlderAndNewerRecordsReadEachOther(t *testing.T) {
	child := newer{text: strings.Repeat("long", 5000), number: 2, fixed: 3, prefixes: []netip.Prefix{netip.MustParsePrefix("::/0")}}
	full := newer{number: 1, time: time.Unix(0, 0).UTC(), children: []newer{child, {}, child}}
	data := testFormat.Write(full.fields)

	var same, upgraded newer
	var old older
	err := errors.Join(read(data, same.fields), read(data, old.fields), read(testFormat.Write(old.fields), upgraded.fields))
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(same, full) {
		t.Errorf("the newer record reads its own data as %.200v", same)
	}
	if want := (older{1, []older{{number: 2}, {}, {number: 2}}}); !reflect.DeepEqual(old, want) {
		t.Errorf("the older record reads %v, want %v", old, want)
	}
	if want := (newer{number: 1, children: []newer{{number: 2}, {}, {number: 2}}}); !reflect.DeepEqual(upgraded, want) {
		t.Errorf("the newer record reads %v, want %v", upgraded, want)
	}
}

func TestMalformedRecordsAreDamage(t *testing.T) {
	tag := func(f Field, t protowire.Type) byte { return byte(protowire.EncodeTag(f, t)) }
	number, child := tag(2, protowire.VarintType), tag(5, protowire.BytesType)
	for name, body := range map[string][]byte{
		"a field out of order":       {child, 0, number, 1},
		"another wire type":          {tag(2, protowire.BytesType), 0},
		"a number that is too large": protowire.AppendVarint([]byte{number}, 1<<32),
		"a cut number":               {number, 0x80},
		"a length past the end":      {child, 3, number, 1},
		"damage in a nested record":  {child, 1, number, child, 0},
		"a cut unknown field":        {tag(9, protowire.Fixed32Type), 1},
		"field zero":                 {0, 0},
	} {
		data := testFormat.Write(func(r *Record) { r.data = append(r.data, body...) })
		if err := read(data, new(older).fields); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}

func TestFieldsListedOutOfOrderPanic(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("it wrote a record that cannot be read")
		}
	}()
	testFormat.Write(func(r *Record) {
		r.Bool(2, new(bool))
		r.Bool(2, new(bool))
	})
}
