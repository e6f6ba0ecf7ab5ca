package serve

import (
	"testing"

	"github.com/leakscope/leakscope/internal/config"
)

func TestAWatchedPrefixIsAlertedPastTheRateLimitAndOnce(t *testing.T) {
	r := newRig(t)
	r.write("rpki.json", `{"roas":[{"prefix":"203.0.113.0/24","maxLength":24,"asn":64496},{"prefix":"198.51.100.0/24","maxLength":24,"asn":64497}]}`)
	settings := listening + "  alerts: {burst: 1, per_hour: 1}\ndetect: {watch: {prefixes: [" + ours
	r.start(settings + "]}}\n")
	s := r.connect("edge1", ours, "64496", other, "64497")
	s.Announce(other, "64511")
	r.receives("incident.opened")
	s.Announce(ours, "64511")
	contains(t, r.receives("incident.opened", "incident.escalated").Subject, "hijack of "+ours+" and 1 more")

	settings += ", " + other + "]}}\n"
	r.check(r.Reload(t.Context(), func() (*config.Config, error) { return r.load(settings) }))
	all := []string{"incident.opened", "incident.escalated", "incident.escalated"}
	contains(t, r.receives(all...).Subject, "hijack of "+other+" and 1 more")
	r.start(settings)
	r.halt()
	r.receives(all...)
}
