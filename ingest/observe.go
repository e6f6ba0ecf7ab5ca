package ingest

import "github.com/leakscope/leakscope/ingest/bgp"

// observed is a reader of a format that holds BGP messages.
type observed interface{ Observe(bgp.Observer) }

// observe counts the guesses of the stream's reader in guessed, and passes on what
// the reader shows. The functions may be nil.
func (s *stream) observe(guessed *int64, onGuess func(*Input, bgp.Guess), onMessage func(*Input, bgp.Raw)) {
	r, ok := s.reader.(observed)
	if !ok {
		return
	}
	o := bgp.Observer{OnGuess: func(g bgp.Guess) {
		*guessed++
		if !g.Repeat && onGuess != nil {
			onGuess(s.input, g)
		}
	}}
	if onMessage != nil {
		o.OnMessage = func(m bgp.Raw) { onMessage(s.input, m) }
	}
	r.Observe(o)
}
