package serve

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/internal/serve/discover"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/ripestat"
)

const (
	// learnGrace is how long the first start holds the feeds back for RIPEstat.
	learnGrace = 10 * time.Second
	// adoptInterval is the time between looks for new prefixes that a ROA allows.
	adoptInterval = 4 * time.Hour
)

// learner keeps the learned part of a daemon's watch list, and tells the user about it.
type learner struct {
	*shared
	data     func() *currentData
	address  func() Addresses
	client   *ripestat.Client
	progress *discover.Progress
	// newLists carries each changed list to the goroutine that reloads.
	newLists chan []discover.Learned
	// trouble and unsaved hold the text of a problem, or "".
	trouble, unsaved atomic.Value
	// sent is the last list that was handed on, and shown the last text of each part of the summary.
	sent  []discover.Learned
	shown [4]string
}

// lists is nil, and so never ready, for a daemon that learns nothing.
func (l *learner) lists() <-chan []discover.Learned {
	if l == nil {
		return nil
	}
	return l.newLists
}

func (l *learner) run(ctx context.Context, dataReady <-chan struct{}) {
	surveys := make(chan []*discover.Survey)
	defer spawn(ctx, func(ctx context.Context) { l.survey(ctx, surveys) })()
	grace := time.After(learnGrace)
	select {
	case <-dataReady:
	case <-ctx.Done():
		return
	}
	if l.progress.Learning() {
		l.awaitFirst(ctx, surveys, grace)
	}
	known := l.weigh(ctx)
	poll, adopt := time.NewTicker(time.Second), time.NewTicker(adoptInterval)
	defer poll.Stop()
	defer adopt.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case taken := <-surveys:
			l.progress.Add(taken...)
			known = l.weigh(ctx)
		case <-poll.C:
			// Data that comes late is applied to the routes of the same survey.
			if now := kindsIn(l.data().inUse()); now.rpki && !known.rpki || now.graph && !known.graph {
				known = l.weigh(ctx)
			}
		case <-adopt.C:
			l.adopt(ctx)
		}
	}
}

func (l *learner) awaitFirst(ctx context.Context, surveys <-chan []*discover.Survey, grace <-chan time.Time) {
	for _, target := range l.Watch.Targets {
		l.progress.Add(discover.Unanswered(target))
	}
	// The data may have used up the grace, and a survey that is ready must still win.
	select {
	case taken := <-surveys:
		l.progress.Add(taken...)
		return
	default:
	}
	select {
	case taken := <-surveys:
		l.progress.Add(taken...)
	case <-grace:
	case <-ctx.Done():
	}
}

// survey asks RIPEstat until it has answered about every target.
func (l *learner) survey(ctx context.Context, results chan<- []*discover.Survey) {
	l.Log.Info("asking RIPEstat for the present routes", "of", fmt.Sprint(l.Watch.Targets))
	backoff := retry.Backoff{First: 2 * time.Second, Max: 15 * time.Minute}
	for targets := l.Watch.Targets; ; {
		surveys := discover.Take(ctx, l.client, targets)
		if ctx.Err() != nil {
			return
		}
		targets = nil
		for _, s := range surveys {
			if s.Err != nil {
				targets = append(targets, s.Target)
			}
		}
		select {
		case results <- surveys:
		case <-ctx.Done():
		}
		if len(targets) == 0 || retry.Sleep(ctx, max(backoff.Next(), l.client.OverBudget())) != nil {
			return
		}
	}
}

// knownKinds says which context data there is.
type knownKinds struct{ rpki, graph bool }

func kindsIn(data contextdata.Set) knownKinds {
	// A graph without a date may hold only the user's corrections.
	return knownKinds{contextdata.RPKI.In(data).HasVRPs(), !contextdata.Relationships.In(data).Time().IsZero()}
}

// weigh learns from the surveys so far, and returns what data it had for that.
func (l *learner) weigh(ctx context.Context) knownKinds {
	data := l.data().inUse()
	findings := l.progress.Weigh(l.setup.Load().knowledge(data, l.Watch.Targets))
	known := kindsIn(data)
	if known.rpki && known.graph {
		l.progress.Forget()
	}
	l.trouble.Store(l.progress.Trouble())
	l.publish(ctx, findings.String())
	return known
}

func (l *learner) adopt(ctx context.Context) {
	knowledge := l.setup.Load().knowledge(l.data().inUse(), l.Watch.Targets)
	for _, learned := range l.progress.List.InUse() {
		if learned.Time.IsZero() {
			continue
		}
		added, err := learned.Adopt(ctx, l.client, knowledge)
		if err != nil {
			l.Log.Warn("cannot look for new prefixes; the next try is in four hours", "error", err)
			break
		}
		if len(added) > 0 {
			l.Log.Info("now watching new prefixes that a ROA allows", "as", learned.Target.AS, "prefixes", fmt.Sprint(added))
			l.progress.List.Put(learned)
		}
	}
	l.publish(ctx, "")
}

// publish saves the list, hands it on, and prints the parts of the summary that have changed.
func (l *learner) publish(ctx context.Context, findings string) {
	if ctx.Err() != nil {
		return
	}
	inUse, first := l.progress.InUse(), l.sent == nil
	l.unsaved.Store("")
	if err := l.progress.List.Save(l.stateDir); err != nil {
		l.unsaved.Store(fmt.Sprintf("cannot save the learned watch list, so a restart would learn it afresh: %v", err))
	}
	if !reflect.DeepEqual(inUse, l.sent) {
		select {
		case l.newLists <- inUse:
			l.sent = inUse
		case <-ctx.Done():
			return
		}
	}
	parts := [4]string{l.progress.String(), "", findings, ""}
	if first {
		parts[1] = l.setup.Load().describeData(slices.Concat(l.listProblems(), l.data().missing()))
		parts[3] = l.openConsole()
	}
	for i, text := range parts {
		if text != "" && text != l.shown[i] {
			l.shown[i] = text
			_, _ = io.WriteString(l.Watch.Out, text+"\n") // The daemon goes on without its terminal.
		}
	}
}

func (l *learner) openConsole() string {
	console := l.setup.Load().ConsoleURL(l.address().HTTP)
	if console == "" {
		return "The console is off.\n"
	}
	link := strings.TrimRight(console, "/") + "/network"
	if l.Watch.Open != nil {
		l.Watch.Open(link)
	}
	return "The console is at " + link + "\n"
}

func (l *learner) listProblems() (found []problem.Problem) {
	if text, _ := l.trouble.Load().(string); text != "" {
		found = append(found, problem.Problem{Name: "RIPEstat", Text: text, Warning: true})
	}
	if text, _ := l.unsaved.Load().(string); text != "" {
		found = append(found, problem.Problem{Name: "watch list", Text: text, Warning: true})
	}
	return found
}
