package notify

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/text/secret"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func open(t *testing.T, d Destination, smtp SMTP) Sender {
	t.Helper()
	d.Name = "d"
	senders, err := Open([]Destination{d}, smtp, func() time.Time { return noon })
	if err != nil {
		t.Fatal(err)
	}
	return senders["d"]
}

func send(t *testing.T, s Sender, m Message) {
	t.Helper()
	if err := s.Send(t.Context(), &m); err != nil {
		t.Fatal(err)
	}
}

func TestWebhookSignsTimeAndBody(t *testing.T) {
	hook := inbox.HTTP(t)
	t.Setenv("HOOK_KEY", "sesame")
	send(t, open(t, Destination{Webhook: secret.Value(hook.Address), Secret: "env:HOOK_KEY"}, SMTP{}),
		Message{ID: "a", Event: "incident.opened", Data: json.RawMessage(`{"score":17}`)})
	got := hook.Items()[0]
	mac := hmac.New(sha256.New, []byte("sesame"))
	mac.Write([]byte("1772366400." + got.Body))
	for name, want := range map[string]string{
		"X-Leakscope-Signature": "sha256=" + hex.EncodeToString(mac.Sum(nil)),
		"X-Leakscope-Timestamp": "1772366400",
		"X-Leakscope-Event":     "incident.opened",
		"X-Leakscope-Delivery":  "a",
	} {
		if got.Header.Get(name) != want {
			t.Errorf("%s = %q, want %q", name, got.Header.Get(name), want)
		}
	}
	if !strings.Contains(got.Body, `"data":{"score":17}`) {
		t.Errorf("body = %s", got.Body)
	}
}

func TestRedirectIsNotDelivery(t *testing.T) {
	elsewhere := inbox.HTTP(t)
	moved := httptest.NewServer(http.RedirectHandler(elsewhere.Address, http.StatusFound))
	defer moved.Close()
	err := open(t, Destination{Webhook: secret.Value(moved.URL)}, SMTP{}).Send(t.Context(), &Message{})
	if err == nil || len(elsewhere.Items()) > 0 {
		t.Errorf("error %v, %d requests followed", err, len(elsewhere.Items()))
	}
}

func TestSlackTextStaysText(t *testing.T) {
	hook := inbox.HTTP(t)
	send(t, open(t, Destination{Slack: secret.Value(hook.Address)}, SMTP{}), Message{Subject: "<!channel> AT&T", Text: "<http://x|y> *z*"})
	var got struct {
		Text   string
		Mrkdwn *bool
	}
	if err := json.Unmarshal([]byte(hook.Items()[0].Body), &got); err != nil {
		t.Fatal(err)
	}
	if want := "&lt;!channel&gt; AT&amp;T\n&lt;http://x|y&gt; *z*"; got.Text != want || got.Mrkdwn == nil || *got.Mrkdwn {
		t.Errorf("got %+v, want %q without markup", got, want)
	}
}

func TestMail(t *testing.T) {
	server := inbox.SMTP(t)
	sender := open(t, Destination{Mail: []string{"NOC <noc@example.net>"}}, SMTP{Server: server.Address, From: "scope@example.net"})
	send(t, sender, Message{Time: noon, Subject: "edge1\r\nBcc: other@example.org\x1b", Text: "plain\n.\nmore",
		File: &File{Name: "r.html", MediaType: "text/html", Content: "<p>rich</p>"}})
	send(t, sender, Message{Text: "see the file", File: &File{Name: "r.csv", MediaType: "text/csv", Content: "a,b\n"}})

	got := server.Items()
	first, err := mail.ReadMessage(strings.NewReader(got[0].Body))
	if err != nil {
		t.Fatal(err)
	}
	if first.Header.Get("Subject") != "[leakscope] edge1 Bcc: other@example.org" || first.Header.Get("Bcc") != "" ||
		!slices.Equal(got[0].Recipients, []string{"noc@example.net"}) {
		t.Errorf("the subject leaked out of its header: %v to %v", first.Header, got[0].Recipients)
	}
	for i, wants := range [][]string{{"multipart/alternative", "plain\n.\nmore", "<p>rich</p>"}, {`attachment; filename="r.csv"`}} {
		for _, want := range wants {
			if !strings.Contains(got[i].Body, want) {
				t.Errorf("mail %d lacks %q:\n%s", i, want, got[i].Body)
			}
		}
	}
	for status, want := range map[int]bool{451: false, 554: true} {
		server.Refuse(status)
		err := sender.Send(t.Context(), &Message{})
		if _, rejected := errors.AsType[rejection](err); err == nil || rejected != want {
			t.Errorf("status %d: error %v, rejection %t", status, err, rejected)
		}
	}
}

func TestMailLogsInToARelayOnLoopback(t *testing.T) {
	server := inbox.SMTP(t)
	sender := open(t, Destination{Mail: []string{"noc@example.net"}}, SMTP{Server: server.Address, From: "s@example.net", Username: "scope", Password: "sesame"})
	send(t, sender, Message{})
	if got := server.Items(); len(got) != 1 || got[0].Login != "\x00scope\x00sesame" {
		t.Errorf("the relay got %q", got)
	}
}

func TestMailNeverFallsBackToPlainText(t *testing.T) {
	server := inbox.SMTP(t)
	sender := open(t, Destination{Mail: []string{"noc@example.net"}}, SMTP{Server: server.Address, From: "s@example.net", TLS: "starttls"})
	if err := sender.Send(t.Context(), &Message{}); err == nil || len(server.Items()) > 0 {
		t.Errorf("error %v, %d mails", err, len(server.Items()))
	}
}

func TestDirectoryKeepsFilesInside(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "reports")
	send(t, open(t, Destination{Directory: dir}, SMTP{}), Message{File: &File{Name: "../day.md", Content: "quiet"}})
	if got, err := os.ReadFile(filepath.Join(dir, "day.md")); string(got) != "quiet" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestSecretsStayHidden(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_ = conn.Close()
		}
	}()
	d := Destination{Webhook: secret.Value("http://" + listener.Addr().String() + "/sesame"), Secret: "sesame"}
	sendErr := open(t, d, SMTP{}).Send(t.Context(), &Message{})
	_, openErr := Open([]Destination{{Name: "d", Slack: "ht tp://sesame"}}, SMTP{}, time.Now)
	encoded, _ := json.Marshal(d)
	if shown := fmt.Sprintf("%v %v %+v %#v %s", sendErr, openErr, d, d, encoded); sendErr == nil || openErr == nil || strings.Contains(shown, "sesame") {
		t.Error(shown)
	}
}

func TestBadDestinations(t *testing.T) {
	relay := SMTP{Server: "127.0.0.1", From: "s@example.net"}
	for want, ds := range map[string][]Destination{
		"must be 1 to 64":       {{Name: "../up", Directory: "x"}},
		"two destinations":      {{Name: "a", Directory: "x"}, {Name: "a", Directory: "y"}},
		"exactly one":           {{Name: "a", Directory: "x", Mail: []string{"n@example.net"}}},
		"only to a webhook":     {{Name: "a", Directory: "x", Secret: "s"}},
		"NO_SUCH_KEY is not se": {{Name: "a", Slack: "env:NO_SUCH_KEY"}},
		"not an address":        {{Name: "a", Mail: []string{"not an address"}}},
	} {
		if _, err := Open(ds, relay, time.Now); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
