package notify_test

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/rib"
)

const (
	goodAddress, badAddress = "good@example.net", "bad@example.net"
	// slowAnswer is how long the slow webhook takes over each message.
	slowAnswer = 3 * time.Second
)

// recipient is a healthy destination or address.
type recipient struct {
	name    string
	inbox   *inbox.Inbox
	address string
	// within bounds the wait of an alert about a watched prefix, however long the backlog.
	within time.Duration
}

// times returns when the recipient took each message that holds a text.
func (r recipient) times(text string) (at []time.Time) {
	for _, item := range r.inbox.Items() {
		if strings.Contains(item.Body, text) && (r.address == "" || slices.Contains(item.Recipients, r.address)) {
			at = append(at, item.At)
		}
	}
	return at
}

// monitor is a real tracker and outbox, with real senders that reach inboxes in memory.
type monitor struct {
	*testing.T
	dir     string
	senders map[string]notify.Sender
	log     strings.Builder
	tracker *alert.Tracker
	outbox  *notify.Outbox
	stop    func()

	incidents []detect.Incident
	// posted has the IDs of all alerts, and aside counts the damaged files.
	posted []string
	aside  int
}

func (m *monitor) check(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

func (m *monitor) start() {
	var err error
	setAside := func(statefile.Aside) { m.aside++ }
	m.outbox, err = notify.OpenOutbox(filepath.Join(m.dir, "outbox"), time.Now, slog.New(slog.DiscardHandler), setAside)
	m.check(err)
	m.outbox.SetSenders(m.senders)
	post := func(message *notify.Message) {
		m.posted = append(m.posted, message.ID)
		m.outbox.Put(message, []string{"broken", "mail", "slack", "slow"})
	}
	m.tracker, err = alert.Open(filepath.Join(m.dir, "alerts.json"), post, slog.New(slog.NewTextHandler(&m.log, nil)), setAside)
	m.check(err)
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	wg.Go(func() { m.outbox.Run(ctx, time.Minute) })
	m.stop = func() { cancel(); wg.Wait() }
}

func (m *monitor) update() {
	var s alert.Situation
	for _, in := range m.incidents {
		s.Incidents = append(s.Incidents, incidents.Summarise(&in, func() *detect.Incident { return &in }))
	}
	cfg := alert.DefaultConfig()
	cfg.Burst = 12
	m.check(m.tracker.Update(cfg, time.Now(), s))
}

func (m *monitor) addStranger(severity detect.Severity) {
	n := len(m.incidents)
	m.incidents = append(m.incidents, detect.Incident{
		ID: fmt.Sprintf("i%04d", n), Kind: detect.Hijack, Severity: severity, SuspectAS: rib.ASN(65536 + n), PrefixCount: 1,
		Prefixes: []netip.Prefix{netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(n >> 8), byte(n), 0}), 24)},
	})
}

// Random storms meet a broken webhook, a slow one, Slack's limit, a bad mail
// address, damaged files and restarts. Each healthy recipient must get every
// alert once, and those about a watched prefix ahead of its backlog.
func TestNoRecipientAndNoNoiseDelaysAWatchedAlert(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { checkRule(t, seed) })
		})
	}
}

func checkRule(t *testing.T, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 1))
	var broken, slow, slack, relay inbox.Inbox
	broken.Refuse([]int{404, 429, 500, 503}[seed%4])
	slow.Judge(func(inbox.Item) int { time.Sleep(slowAnswer); return 0 })
	slack.LikeSlack(0)
	relay.RefuseAddress(badAddress, []int{550, 450, 421, inbox.Hang}[(seed+1)%4])
	relay.Judge(func(item inbox.Item) int {
		if slices.Contains(item.Recipients, goodAddress) {
			time.Sleep(time.Second)
		}
		return 0
	})
	// An alert waits for the attempt in flight, and for the two earlier ones of its incident at most.
	recipients := []recipient{{"slow", &slow, "", 4 * slowAnswer}, {"slack", &slack, "", 4 * time.Second}, {"mail", &relay, goodAddress, 4 * time.Second}}
	if seed%4 == 2 {
		recipients[2].within += 10 * time.Second // Each start waits once for the address that gets no reply.
	}
	m := &monitor{T: t, dir: t.TempDir(), senders: map[string]notify.Sender{
		"broken": notify.WebhookTo(&broken), "slow": notify.WebhookTo(&slow), "slack": notify.SlackTo(&slack),
		"mail": notify.MailTo(&relay, badAddress, goodAddress),
	}}
	m.start()
	defer func() { m.stop() }()

	raised := map[netip.Prefix]time.Time{}
	damaged := 0
	for round := range 4 {
		for range 20 + random.IntN(150) {
			m.addStranger(detect.Medium + detect.Severity(random.IntN(2)))
		}
		m.update()
		time.Sleep(time.Duration(random.IntN(2000)) * time.Millisecond)
		if random.IntN(2) == 0 {
			m.stop()
			files, _ := filepath.Glob(filepath.Join(m.dir, "outbox", "broken", "*.json"))
			m.check(os.Truncate(files[random.IntN(len(files))], int64(random.IntN(50))))
			damaged++
			m.start()
		}
		if random.IntN(2) == 0 {
			m.addStranger(detect.Medium)
			slices.Reverse(m.incidents)
		}
		// Either that new incident or an old one reaches a watched prefix.
		in, ours := &m.incidents[0], netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 18, byte(round), 0}), 24)
		in.Watched, in.WatchedPrefixes, in.PrefixCount = true, append(in.WatchedPrefixes, ours), in.PrefixCount+1
		in.Prefixes = slices.Insert(slices.Clone(in.Prefixes), 0, ours)
		raised[ours] = time.Now()
		m.update()
		time.Sleep(time.Duration(4*slowAnswer.Seconds()+float64(random.IntN(600))) * time.Second)
	}
	time.Sleep(10 * time.Minute)
	m.update() // The last digest.
	time.Sleep(time.Minute)
	synctest.Wait()

	for _, r := range recipients {
		for prefix, at := range raised {
			got := r.times("hijack of " + prefix.String())
			if len(got) != 1 || got[0].Sub(at) > r.within {
				t.Errorf("%s had the alert about %s, raised at %s, at %s", r.name, prefix, at, got)
			}
		}
		if got := len(r.times("")); got != len(m.posted) {
			t.Errorf("%s had %d of %d alerts", r.name, got, len(m.posted))
		}
	}
	for _, in := range m.incidents {
		if !slices.Contains(m.posted, in.ID+"-opened") && !strings.Contains(m.log.String(), "incident="+in.ID) {
			t.Errorf("incident %s is in no alert and no log line", in.ID)
		}
	}
	status := m.outbox.Status()
	if m.aside != damaged || status[0].Waiting != len(m.posted)-damaged || !strings.Contains(status[1].Error, badAddress) || slack.TooSoon() > 0 {
		t.Errorf("%d of %d damaged files were set aside, %d requests came too soon for Slack, and the status is %+v", m.aside, damaged, slack.TooSoon(), status)
	}
}
