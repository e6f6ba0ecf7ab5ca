package bmpfeed

import (
	"fmt"
	"time"

	"github.com/leakscope/leakscope/internal/serve/source"
)

const (
	// forgetAfter is how long a router that is gone keeps its name and history.
	forgetAfter = 30 * 24 * time.Hour
	// tablesPerPeer allows for all five views, and as many peers again that have left.
	tablesPerPeer = 10
)

// router is one router, connected or not.
type router struct {
	*source.Stream
	all *Routers

	// The lock of all guards these two. session is the newest connection, or nil.
	identity identity
	session  *session

	// The stream's lock guards the rest. reading is the connection whose messages
	// the stream is taking, or nil.
	reading *session
	// refusedAt is when the router last passed a limit of the settings refusedBy.
	refusedAt time.Time
	refusedBy *Settings
}

func (rs *Routers) newRouter(id identity) *router {
	r := &router{all: rs, identity: id}
	hooks := source.Hooks{Tick: r.tick, Describe: r.describe, Abort: r.abort}
	r.Stream = rs.sources.NewStream(id.Name, rs.log.With("router", id.Name), hooks)
	r.State.Address, r.State.Messages = id.Address, NoMessages()
	return r
}

func (r *router) settings() *Settings { return r.all.settings.Load() }

func (r *router) tick(now time.Time) error {
	status := r.Status()
	if !status.Connected && status.Routes == 0 && now.Sub(status.Since) > forgetAfter {
		r.all.forget(r)
		return nil
	}
	limit := tablesPerPeer * r.settings().MaxPeers
	if len(status.Peers) <= limit {
		return nil
	}
	why := fmt.Errorf("it has named more than %d tables; raise serve.bmp.max_peers", limit)
	err := r.refuse(why)
	r.Reset(why) // Only a new engine forgets tables.
	return err
}

func (r *router) describe(status *source.Status) {
	if r.reading != nil {
		status.Messages = withCounts(status.Messages, r.reading.reader)
	}
}

func (r *router) abort(why error) {
	if r.reading != nil {
		r.reading.abort(why)
	}
}

// refuse drops a router that has passed a limit. It is then refused for a
// while, so that it does not send the same tables over and over.
func (r *router) refuse(why error) error {
	r.Log.Error("dropped a router and its routes", "why", why.Error(), "refused_for", r.Settings().PurgeAfter)
	r.abort(why)
	r.refusedAt, r.refusedBy = r.Now(), r.settings()
	return r.DropRoutes(why)
}

// refused ends with a reload, which may have raised the limit.
func (r *router) refused() bool {
	return r.refusedBy == r.settings() && r.Now().Sub(r.refusedAt).Abs() < r.Settings().PurgeAfter
}
