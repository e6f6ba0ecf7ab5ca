package asrel

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzAPlainLineReadsAsJSON(f *testing.F) {
	const usual = `{"asn":"64496","changed":"20210219","name":"É, {A}","opaqueId":"09_ARIN","organizationId":"EX","country":"NL"}`
	if !new(orgsRecord).readPlain(usual) {
		f.Error("a usual line takes the slow way")
	}
	for _, line := range []string{usual, usual + "}", usual[:40], `{"name":"a\"b"}`, `{"NAME":"a"}`, `{"asn":""}`, `{"name":"a","name":"b"}`, `{"name"}"}`} {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		var got, want orgsRecord
		if !utf8.ValidString(line) || !got.readPlain(line) {
			return
		}
		err := json.Unmarshal([]byte(line), &want)
		if want.ASN != nil {
			want.ASN = []byte(strings.Trim(string(want.ASN), `"`))
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %q, want %q, %v", got, want, err)
		}
	})
}
