package goapi_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/leakscope/leakscope/internal/dev/goapi"
)

const released = `
-- go.mod --
module example.net/m
go 1.26
-- route/route.go --
package route

import "example.net/m/internal/wire"

const MaxLength = 24

type ASN = uint32

type Route struct {
	Origin ASN ` + "`json:\"origin\"`" + `
	counts
}

type counts struct{ Seen int }

func (r Route) String() string { return "" }

func Parse(text string, strict bool) (Route, error) { return Route{}, nil }

func Header() wire.Header { return wire.Header{} }

type Sink interface{ Put(Route) }

type Set[T comparable] struct{ Items []T }

type Peer struct{ AS ASN }
-- internal/wire/wire.go --
package wire

type Header struct{ Length int }
-- extra/extra.go --
package extra
`

func load(t *testing.T, module string) goapi.API {
	t.Helper()
	dir := t.TempDir()
	if err := txtar.Write(txtar.Parse([]byte(module)), dir); err != nil {
		t.Fatal(err)
	}
	api, err := goapi.Load(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	return api
}

func TestChanges(t *testing.T) {
	old, err := goapi.Parse(load(t, released).String())
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name string
		// edits are pairs of old and new text.
		edits []string
		// broken and added are the names that must be reported.
		broken, added string
	}{
		{name: "nothing"},
		{name: "renamed parameter", edits: []string{"text string", "line string"}},
		{name: "alias spelled out", edits: []string{"Origin ASN", "Origin uint32"}},
		{name: "renamed unexported type", edits: []string{"counts", "totals"}},
		{name: "moved internal package", edits: []string{"internal/wire", "internal/codec/wire"}},
		{name: "type moved behind an alias", edits: []string{
			"type Peer struct{ AS ASN }", "type Peer = wire.Neighbor",
			"package wire", "package wire\ntype Neighbor struct{ AS uint32 }",
		}},

		{name: "new field", edits: []string{"AS ASN", "AS ASN; Port int"}, added: "route.Peer.Port"},
		{name: "new type", edits: []string{"type ASN", "type View struct{ ID int }\ntype ASN"}, added: "route.View"},
		{name: "renamed package", edits: []string{"extra/extra.go", "more/extra.go"}, broken: "extra", added: "more"},
		{name: "renamed function", edits: []string{"Parse", "Read"}, broken: "route.Parse", added: "route.Read"},

		{name: "package made internal", edits: []string{"extra/extra.go", "internal/extra/extra.go"}, broken: "extra"},
		{name: "removed type", edits: []string{"type Peer", "type peer"}, broken: "route.Peer"},
		{name: "other parameters", edits: []string{"strict bool", "strict ...bool"}, broken: "route.Parse"},
		{name: "other constant", edits: []string{"= 24", "= 25"}, broken: "route.MaxLength"},
		{name: "other JSON name", edits: []string{`"origin"`, `"origin_as"`}, broken: "route.Route.Origin"},
		{name: "other promoted field", edits: []string{"Seen int", "Seen int64"}, broken: "route.Route.Seen"},
		{name: "other field of an internal type", edits: []string{"Length int", "Length uint"}, broken: "(hidden).Header.Length"},
		{name: "other constraint", edits: []string{"T comparable", "T ~int | ~string"}, broken: "route.Set"},
		{name: "pointer receiver", edits: []string{"(r Route)", "(r *Route)"}, broken: "route.Route.String"},
		{name: "no longer comparable", edits: []string{"AS ASN", "AS ASN; path []ASN"}, broken: "route.Peer"},
		{name: "wider interface", edits: []string{"Put(Route)", "Put(Route); Close()"}, broken: "route.Sink"},
	} {
		t.Run(c.name, func(t *testing.T) {
			current := load(t, strings.NewReplacer(c.edits...).Replace(released))
			breaks := goapi.Breaks(old, current)
			var broken []string
			for _, change := range breaks {
				broken = append(broken, strings.Fields(change)[0])
			}
			if strings.Join(broken, " ") != c.broken {
				t.Errorf("the breaks are %q, want one for %q", breaks, c.broken)
			}
			if added := fmt.Sprint(goapi.Additions(old, current)); added != "["+c.added+"]" {
				t.Errorf("the additions are %s, want [%s]", added, c.added)
			}
		})
	}
}

func TestParseRefusesADamagedRecord(t *testing.T) {
	for _, record := range []string{"", "Peer\ttype struct\n", "package rib\nPeer\n"} {
		if _, err := goapi.Parse(record); err == nil {
			t.Errorf("%q was accepted", record)
		}
	}
}
