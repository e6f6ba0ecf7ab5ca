package timetravel

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// AddFilterFlags adds a flag for each of q's filters.
func (q *Query) AddFilterFlags(flags *pflag.FlagSet) {
	list := func(name, usage string, add func(string) error) {
		flags.Func(name, usage+"; repeatable", func(words string) error {
			for word := range strings.SplitSeq(words, ",") {
				if err := add(strings.TrimSpace(word)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	flags.StringArrayVar(&q.Sources, "source", nil, "only the collector or router of this `NAME`")
	flags.StringArrayVar(&q.Distinguishers, "distinguisher", nil, "only the VRF with this `RD`, \"\" for the global table, or multicast")
	list("peer", "only the peer with this address or AS (`IP|AS`)", q.addPeer)
	list("view", "only this `VIEW`: pre_policy, post_policy, loc_rib, out_pre_policy or out_post_policy", q.addView)
	flags.Func("prefix", "only this `PREFIX`; an address stands for the prefixes that cover it", q.setPrefix)
	flags.BoolVar(&q.Covering, "covering", false, "also the prefixes that cover --prefix")
	flags.BoolVar(&q.MoreSpecific, "more-specific", false, "also the prefixes inside --prefix")
	list("as", "only paths that hold this `AS`", addASN(&q.OnPath))
	list("origin", "only routes that this `AS` originates", addASN(&q.Origins))
	origin := []fmt.Stringer{verify.Valid, verify.Invalid, verify.NotFound, verify.Unchecked}
	for name, check := range map[string]struct {
		filter *[]string
		states []fmt.Stringer
	}{
		"rov":  {&q.ROV, origin},
		"spl":  {&q.SPL, origin},
		"aspa": {&q.ASPA, []fmt.Stringer{verify.PathValid, verify.PathInvalid, verify.PathUnknown, verify.PathUnverifiable, verify.PathUnchecked}},
		"otc":  {&q.OTC, []fmt.Stringer{verify.OTCValid, verify.OTCLeak, verify.OTCAbsent, verify.OTCUnchecked}},
	} {
		var names []string
		for _, state := range check.states {
			names = append(names, state.String())
		}
		list(name, fmt.Sprintf("only this %s `STATE`: %s", strings.ToUpper(name), strings.Join(names, ", ")), addState(check.filter, names))
	}
	flags.BoolVar(&q.Valley, "valley", false, "only paths with a valley")
	flags.BoolVar(&q.Ineligible, "ineligible", false, "only routes that ROV, ASPA or SPL rules out")
}

func (q *Query) addPeer(word string) error {
	if addr, err := netip.ParseAddr(word); err == nil {
		q.PeerAddrs = append(q.PeerAddrs, addr.Unmap())
		return nil
	}
	if addASN(&q.PeerASNs)(word) != nil {
		return fmt.Errorf("%.50q is neither an IP address nor an AS number", word)
	}
	return nil
}

func (q *Query) addView(word string) error {
	var view rib.View
	if err := view.UnmarshalText([]byte(word)); err != nil {
		return err
	}
	q.Views = append(q.Views, view)
	return nil
}

func (q *Query) setPrefix(text string) error {
	if q.Prefix.IsValid() {
		return fmt.Errorf("give one prefix; %s came first", q.Prefix)
	}
	text = strings.TrimSpace(text)
	if addr, err := netip.ParseAddr(text); err == nil {
		addr = addr.Unmap()
		q.Prefix = netip.PrefixFrom(addr, addr.BitLen())
		q.Covering = true
		return nil
	}
	prefix, err := netip.ParsePrefix(text)
	switch {
	case err != nil:
		return fmt.Errorf("%.50q is not a prefix such as 192.0.2.0/24", text)
	case prefix != prefix.Masked():
		return fmt.Errorf("it has bits set beyond its length; did you mean %s?", prefix.Masked())
	}
	q.Prefix = prefix
	return nil
}

func addASN(list *[]rib.ASN) func(string) error {
	return func(word string) error {
		as, err := rib.ParseASN(word)
		*list = append(*list, as)
		return err
	}
}

func addState(list *[]string, names []string) func(string) error {
	return func(word string) error {
		word = strings.ReplaceAll(strings.ToLower(word), "-", "_")
		if !slices.Contains(names, word) {
			return fmt.Errorf("use one of %s", strings.Join(names, ", "))
		}
		*list = append(*list, word)
		return nil
	}
}
