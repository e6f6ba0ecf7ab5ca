package notify

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/file/statefile"
)

// running is an outbox with the one destination "d", under a fake clock.
type running struct {
	*testing.T
	*Outbox
	path   string
	sender Sender
	inbox  *inbox.Inbox
	aside  []statefile.Aside
	stop   func()
}

func run(t *testing.T, name string, sender func(*inbox.Inbox) Sender, test func(*running)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			r := &running{T: t, path: t.TempDir(), inbox: new(inbox.Inbox), stop: func() {}}
			r.sender = sender(r.inbox)
			r.restart()
			defer func() { r.stop() }()
			test(r)
		})
	})
}

func (r *running) restart() {
	r.stop()
	o, err := OpenOutbox(r.path, time.Now, slog.New(slog.DiscardHandler), func(a statefile.Aside) { r.aside = append(r.aside, a) })
	if err != nil {
		r.Fatal(err)
	}
	o.SetSenders(map[string]Sender{"d": r.sender})
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	wg.Go(func() { o.Run(ctx, time.Second) })
	r.Outbox, r.stop = o, func() { cancel(); wg.Wait() }
}

// put takes names such as m1, or w1 for a watched prefix. The digit is the incident.
func (r *running) put(names ...string) {
	for _, name := range names {
		m := &Message{ID: name, Subject: "#" + name, Handling: Handling{Incidents: []string{name[1:]}}}
		if name[0] == 'w' {
			m.Handling.Priority = WatchedPrefix
		}
		r.Put(m, []string{"d"})
	}
}

var nameInBody = regexp.MustCompile(`#(\w+)`)

// after waits, and then expects what the inbox, or one address of it, has had in all.
func (r *running) after(d time.Duration, address, want string) {
	r.Helper()
	time.Sleep(d)
	synctest.Wait()
	var got []string
	for _, item := range r.inbox.Items() {
		if address == "" || slices.Contains(item.Recipients, address) {
			got = append(got, nameInBody.FindStringSubmatch(item.Body)[1])
		}
		if strings.Contains(item.Body, "handling") {
			r.Errorf("the outbox's own notes were sent: %s", item.Body)
		}
	}
	if strings.Join(got, " ") != want {
		r.Errorf("%s has had %q, want %q", address, got, want)
	}
}

func (r *running) shows(waiting int, problem string) {
	r.Helper()
	if s := r.Status()[0]; s.Waiting != waiting || !strings.Contains(s.Error, problem) || (problem == "") != (s.Error == "") {
		r.Errorf("status = %+v, want %d waiting and %q", s, waiting, problem)
	}
}

func refusing(text string, status int) func(inbox.Item) int {
	return func(item inbox.Item) int {
		if strings.Contains(item.Body, text) {
			return status
		}
		return 0
	}
}

func TestOneAddressDoesNotCostTheOthers(t *testing.T) {
	const bad, good = "bad@example.net", "good@example.net"
	both := func(b *inbox.Inbox) Sender { return MailTo(b, bad, good, "Again <"+good+">") }
	run(t, "550", both, func(r *running) {
		r.inbox.RefuseAddress(bad, 550)
		r.put("m1", "m2")
		r.after(0, good, "m1 m2")
		r.shows(0, bad+" is refused: 550")
		r.inbox.RefuseAddress(bad, 0)
		r.put("m3")
		r.after(time.Hour, good, "m1 m2 m3")
		r.after(0, bad, "m3")
		r.shows(0, "")
	})
	for _, status := range []int{450, 421, inbox.Hang} {
		run(t, fmt.Sprint(status), both, func(r *running) {
			r.inbox.RefuseAddress(bad, status)
			r.put("m1", "m2")
			r.after(addressTimeout+2*time.Second, good, "m1 m2")
			r.put("m3")
			r.after(0, good, "m1 m2 m3")
			r.restart()
			r.after(time.Hour, good, "m1 m2 m3")
			r.shows(3, bad+" is refused")
			r.inbox.RefuseAddress(bad, 0)
			r.restart()
			r.after(time.Hour, good, "m1 m2 m3")
			r.after(0, bad, "m1 m2 m3")
			r.shows(0, "")
		})
	}
	run(t, "after DATA", both, func(r *running) {
		r.inbox.Judge(func(item inbox.Item) int {
			if slices.Contains(item.Recipients, bad) {
				return 554
			}
			return refusing("#m2", 552)(item)
		})
		r.put("m1", "m2", "m3")
		r.after(0, good, "m1 m3")
		r.shows(1, bad+" is refused")
		r.after(time.Hour, good, "m1 m3")
		r.shows(0, "gave up")
	})
	run(t, "all refused", both, func(r *running) {
		r.inbox.RefuseAddress(bad, 550)
		r.inbox.RefuseAddress(good, 554)
		r.put("m1", "m2")
		r.after(time.Hour, "", "")
		r.shows(2, good+" is refused: 554")
		r.inbox.RefuseAddress(good, 0)
		r.after(maxBackoff, good, "m1 m2")
	})
}

func TestAMessageThatIsAlwaysRefusedHoldsUpNoOther(t *testing.T) {
	for _, status := range []int{400, 403, 500} {
		run(t, fmt.Sprint(status), WebhookTo, func(r *running) {
			r.inbox.Judge(refusing("#x", status))
			r.put("x1", "x2", "m3")
			r.after(time.Minute, "", "m3")
			r.shows(2, fmt.Sprint(status))
			want := "m3"
			for i := range 2 * maxRejections {
				time.Sleep(maxBackoff)
				r.put(fmt.Sprint("n", i))
				want += fmt.Sprint(" n", i)
				r.after(0, "", want)
			}
			r.shows(0, "gave up")
		})
	}
}

func TestAnOutageLosesAndReordersNothing(t *testing.T) {
	for _, status := range []int{404, 500, 503} {
		run(t, fmt.Sprint(status), WebhookTo, func(r *running) {
			r.inbox.Refuse(status)
			r.put("m1", "m2")
			r.after(2*time.Hour, "", "")
			r.inbox.Refuse(0)
			r.put("m3")
			r.after(maxBackoff, "", "m1 m2 m3")
			r.shows(0, "")
		})
	}
}

func TestWatchedMessagesOvertakeAndAreNeverDropped(t *testing.T) {
	run(t, "full", WebhookTo, func(r *running) {
		r.inbox.Refuse(503)
		r.limit = 3
		r.put("w0", "m1", "m2", "m3", "w2", "m4", "m5", "w6")
		r.shows(7, "oldest of more than 3")
		r.restart()
		r.after(time.Hour, "", "")
		r.inbox.Refuse(0)
		r.after(maxWatchedBackoff, "", "w0 m2 w2 w6 m3 m4 m5")
	})
	run(t, "backed off", WebhookTo, func(r *running) {
		r.inbox.Refuse(503)
		r.put("m1")
		r.after(time.Hour, "", "")
		r.inbox.Refuse(0)
		r.put("w2")
		r.after(0, "", "w2 m1")
	})
}

func TestSlackGetsOneMessageASecondAndItsPause(t *testing.T) {
	run(t, "slack", SlackTo, func(r *running) {
		r.inbox.LikeSlack(40 * time.Second)
		r.put("m1", "m2", "m3")
		r.after(20*time.Second, "", "")
		r.shows(3, "429 Too Many Requests, and asked for a pause of 40s")
		r.put("w4")
		r.SetSenders(map[string]Sender{"d": r.sender})
		r.after(21*time.Second, "", "w4 m1")
		r.after(2*time.Second, "", "w4 m1 m2 m3")
		if n := r.inbox.TooSoon(); n > 0 {
			r.Errorf("%d requests came too soon", n)
		}
	})
	run(t, "an endless pause", WebhookTo, func(r *running) {
		r.inbox.LikeSlack(1000 * time.Hour)
		r.put("m1")
		r.after(time.Minute, "", "")
		r.inbox.LikeSlack(0)
		r.after(maxRetryAfter-2*time.Minute, "", "")
		r.after(time.Minute, "", "m1")
	})
}

func TestRetryAfter(t *testing.T) {
	for value, want := range map[string]time.Duration{
		"30": 30 * time.Second, "": 0, "-5": 0, "soon": 0, "99999999999999999999999": maxRetryAfter,
		noon.Add(time.Minute).Format(http.TimeFormat): time.Minute, noon.Add(-time.Minute).Format(http.TimeFormat): 0,
	} {
		got := retryAfter(http.Header{"Retry-After": {value}, "Date": {noon.Format(http.TimeFormat)}})
		got = max(0, min(got, maxRetryAfter))
		if got != want {
			t.Errorf("%q gives %s, want %s", value, got, want)
		}
	}
}

func TestADamagedMessageIsSetAside(t *testing.T) {
	for _, content := range []string{"", `{"version":1,"state":{"id":"m`, `{"version":1,"state":{}}`} {
		for _, restart := range []bool{false, true} {
			run(t, fmt.Sprint(len(content), restart), WebhookTo, func(r *running) {
				r.inbox.Refuse(503)
				r.put("m1", "m2")
				r.after(0, "", "")
				files, _ := filepath.Glob(filepath.Join(r.path, "d", "*"+waitingExt))
				if err := os.WriteFile(files[0], []byte(content), 0o600); err != nil {
					r.Fatal(err)
				}
				r.inbox.Refuse(0)
				if restart {
					r.restart()
				}
				r.after(time.Second, "", "m2")
				r.shows(0, "set aside as "+files[0]+".damaged-")
				r.restart()
				r.after(time.Hour, "", "m2")
				if len(r.aside) != 1 || r.aside[0].Path != files[0] {
					r.Errorf("set aside %v", r.aside)
				}
			})
		}
	}
}

func TestAMessageThatCannotBeSavedIsStillSent(t *testing.T) {
	run(t, "not a directory", WebhookTo, func(r *running) {
		if err := os.WriteFile(filepath.Join(r.path, "d"), nil, 0o600); err != nil {
			r.Fatal(err)
		}
		r.inbox.Refuse(503)
		r.put("m1")
		r.after(0, "", "")
		r.shows(1, "wait in memory")
		r.inbox.Refuse(0)
		r.after(time.Second, "", "m1")
	})
}

func TestMailTrustsAPrivateAuthority(t *testing.T) {
	to := Destination{Name: "d", Mail: []string{"noc@example.net"}}
	for mode, implicit := range map[string]bool{"starttls": false, "": false, "implicit": true} {
		server, ca := inbox.SMTPWithTLS(t, implicit)
		relay := SMTP{Server: server.Address, From: "s@example.net", TLS: mode, CA: ca}
		send(t, open(t, to, relay), Message{})
		relay.CA = ""
		if mode != "" {
			if err := open(t, to, relay).Send(t.Context(), &Message{}); err == nil || !strings.Contains(err.Error(), "unknown authority") {
				t.Errorf("%s without the authority: %v", mode, err)
			}
		}
	}
	for want, relay := range map[string]SMTP{"no such file": {CA: "absent.pem"}, "no PEM": {CA: "doc.go"}, "no use": {CA: "doc.go", TLS: "none"}} {
		relay.Server, relay.From = "127.0.0.1", "s@example.net"
		if _, err := Open([]Destination{to}, relay, time.Now); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
