package validate_test

import (
	"net/http"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

func TestStrictAgreesWithOtherValidators(t *testing.T) {
	for _, transport := range []string{"snapshot.xml", "rsync"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			l := onlineLab(t)
			rpkigen.AddExample(l.Hierarchy)
			if transport == "rsync" {
				answer(l.server, "*", http.NotFound)
			}
			usedTransport := func(who string) {
				if requests := l.server.Requests(); !slices.Contains(requests, transport) {
					t.Errorf("%s asked for %q, not for %s", who, requests, transport)
				}
			}
			l.cfg.Strict = true
			ours := l.expect(strictVRPs...)
			usedTransport("leakscope")

			for _, peer := range []*rpkigen.Peer{
				rpkigen.RPKIClient(testenv.Tool(t, "rpki-client"), sharedDir(t), l.TAL, l.server),
				rpkigen.FORT(testenv.Tool(t, "fort"), sharedDir(t), l.TAL, l.server),
			} {
				check(t, peer.Reset())
				output, err := peer.Command(t.Context(), true).CombinedOutput()
				t.Logf("%s:\n%s", peer.Name, output)
				check(t, err)
				theirs, err := rpkigen.ReadVRPs(peer.Output)
				check(t, err)
				ours.hasVRPs(theirs)
				usedTransport(peer.Name)

				// The peer's cache is one of the layouts that users have.
				cfg := l.cfg
				l.cfg.Offline = []string{peer.Cache}
				l.expect(strictVRPs...)
				l.cfg = cfg
			}
		})
	}
}
