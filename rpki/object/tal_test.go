package object

import (
	"bytes"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestTALAsPeopleSaveIt(t *testing.T) {
	clean := string(generated(t)["test.tal"])
	want, err := ParseTAL(strings.NewReader(clean))
	if err != nil || len(want.URIs) != 2 {
		t.Fatalf("got %v, %v", want, err)
	}
	uris, key, _ := strings.Cut(clean, "\n\n")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for name, text := range map[string]string{
		"BOM":           "\ufeff" + clean,
		"UTF-16":        utf16,
		"CRLF":          strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":            strings.ReplaceAll(clean, "\n", "\r"),
		"no blank line": uris + "\n" + key,
		"wrapped key":   "\n" + uris + " \n\n  " + key[:64] + "\n  " + key[64:] + "\n\n",
	} {
		if got, err := ParseTAL(strings.NewReader(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	for text, message := range map[string]string{
		"":                             "it has no https or rsync URI",
		"# comment\n<html>":            `line 2: "<html>" is not an https or rsync URI`,
		"http://example.net/a\n" + key: "line 1:",
		uris:                           "not followed by a 2048-bit RSA key",
		clean[:len(clean)-41]:          "cut while copying?",
	} {
		if _, err := ParseTAL(bytes.NewBufferString(text)); !strings.Contains(fmt.Sprint(err), message) {
			t.Errorf("%.30q: error is %v, want %q", text, err, message)
		}
	}
}
