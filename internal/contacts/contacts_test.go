package contacts

import (
	"reflect"
	"strings"
	"testing"
)

func TestEveryWayToSaveAContactReadsAlike(t *testing.T) {
	want := []Contact{{AS: 64496, Name: "NOC #2", Emails: []string{"noc@example.net", "abuse@example.net"}, Phone: "+1 555 0100", URL: "https://noc.example.net/#new", Note: "circuit 7"}}
	for _, text := range []string{
		"as,name,email,phone,url,note\n64496,NOC #2,noc@example.net abuse@example.net,+1 555 0100,https://noc.example.net/#new,circuit 7\n",
		"\ufeffOur peers\r\n\r\nE-Mail;ASN;Tel;Contact;Website;Role\r\n\"NOC <noc@example.net>; abuse@example.net\";AS 64496;+1 555 0100;NOC #2;noc.example.net/#new;circuit 7\r\n",
		"# no header\nas64496\tNOC #2\t+1 555 0100\tnoc@example.net, abuse@example.net\thttps://noc.example.net/#new\tcircuit 7\n",
	} {
		got, warnings, err := Read(strings.NewReader(text), "contacts.csv")
		if err != nil || warnings != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q:\ngot %+v, %q, %v", text, got, warnings, err)
		}
	}
}

func TestRowWithoutHeaderIsReadByContent(t *testing.T) {
	got, _, err := Read(strings.NewReader("64496 64497,noc@example.net,ask for Kim @ night\n"), "contacts.csv")
	if err != nil || len(got) != 2 || got[1].AS != 64497 || got[1].Emails[0] != "noc@example.net" || got[1].Note != "ask for Kim @ night" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMistakesNameTheLineAndCause(t *testing.T) {
	for row, want := range map[string]string{
		"64496,noc at example.net,":                    "is not a mail address",
		"64496,\"a@example.net\nBcc: b@example.net\",": "is not a mail address",
		"64496,,javascript://example.net/%0Aalert(1)":  "is not a web address",
		",noc@example.net,":                            "has no AS",
		"Example Networks,noc@example.net,":            "Example",
		"64496,," + strings.Repeat("a", maxRowBytes+1): "over the limit",
	} {
		_, _, err := Read(strings.NewReader("as,email,url\n"+row), "contacts.csv")
		if err == nil || !strings.HasPrefix(err.Error(), "contacts.csv line 2: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q: got %v, want %q", row, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("as,name,email,phone,url,note\n64496,NOC,noc@example.net,+1 555 0100,https://example.net/,x\n")
	f.Add("AS64496;\"N <n@example.net>\";example.net\n")
	f.Fuzz(func(t *testing.T, text string) {
		all, _, _ := Read(strings.NewReader(text), "contacts.csv")
		for _, c := range all {
			if strings.ContainsAny(strings.Join(c.Emails, ""), "\r\n") {
				t.Errorf("the addresses %q would break a header", c.Emails)
			}
			if c.URL != "" && !strings.HasPrefix(c.URL, "https://") && !strings.HasPrefix(c.URL, "http://") {
				t.Errorf("%q is not a web address", c.URL)
			}
		}
	})
}
