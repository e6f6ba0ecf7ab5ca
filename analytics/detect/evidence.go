package detect

import (
	"iter"
	"math/bits"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// sign is a kind of evidence. Signs are stored, so new ones go at the end.
type sign uint8

const (
	originConflict sign = iota
	moreSpecific
	newNeighbor
	unannounced
	valley
	rovInvalid
	aspaInvalid
	splInvalid
	otcLeak
	looseROA
	unexpectedOrigin
	unexpectedUpstream
	unexpectedTransit
	ownNetwork
	directNeighbor
	unrelated
	victimActive
	newPrefix
	displaced
	novel
	leakedSpecifics
	victimResponse
	manyVictims
	burst
	largeBurst
	massiveBurst
	witnesses
	wideVisibility
	reverted
	watched
	sameOrg
	providerOrCustomer
	victimOnPath
	knownPair
	sharedBlock
	privateOrigin
	scrubbing
	blackhole
	transitNeighbor
	victimAbsent
	routeServer
	beforePolicy
	noBaseline
	alreadyThere
	longStanding
	brief
	recurring
	oneWitness
	transitFree
	sellsTransit
	sameUpstream
	ipv6Relationships
	darkSpace
	maybeOld
	takeover
	signCount
)

// signTable is the one table of weights. In a text, {as} is an AS that the
// sign concerns, {suspect} the suspect and {n} a count.
var signTable = [signCount]struct {
	tag    string
	weight int
	text   string
}{
	originConflict:     {"origin_conflict", 3, "{as} was the origin of the same prefix"},
	moreSpecific:       {"more_specific", 3, "it is more specific than a route of {as}, so it draws the traffic wherever it is accepted"},
	newNeighbor:        {"new_neighbor", 2, "{suspect} was never before seen next to the origin {as}"},
	unannounced:        {"unannounced", 1, "no known route covers the space"},
	valley:             {"valley", 2, "by the AS relationships, {suspect} passed routes from its provider or peer {as} to another provider or peer"},
	rovInvalid:         {"rov_invalid", 8, "the ROAs that cover the prefix do not allow the route"},
	aspaInvalid:        {"aspa_invalid", 8, "the ASPA of {as} does not allow the path"},
	splInvalid:         {"spl_invalid", 5, "the signed prefix list of {as} lacks the prefix"},
	otcLeak:            {"otc_leak", 8, "{as} marked the routes as only for customers"},
	looseROA:           {"loose_roa", 2, "the max length of a ROA for {as} makes the more-specific valid"},
	unexpectedOrigin:   {"unexpected_origin", 10, "the watch list does not expect {suspect} as an origin"},
	unexpectedUpstream: {"unexpected_upstream", 8, "the watch list does not expect {suspect} as an upstream of {as}"},
	unexpectedTransit:  {"unexpected_transit", 8, "{suspect} passed routes from one of its upstreams on the watch list to another"},
	ownNetwork:         {"own_network", 6, "the monitored router's own network sends the routes"},
	directNeighbor:     {"direct_neighbor", 2, "{suspect} sends the routes straight to the monitored router"},
	unrelated:          {"unrelated", 1, "{suspect} has no known relationship with {as}"},
	victimActive:       {"victim_active", 1, "{as} was announcing the space at the time"},
	newPrefix:          {"new_prefix", 2, "the prefix was not in the table before"},
	displaced:          {"displaced", 2, "peers replaced a normal route with it"},
	novel:              {"novel", 2, "{suspect} was not passing routes between these two neighbours before"},
	leakedSpecifics:    {"more_specifics", 2, "the routes include more-specifics that were not in the table before"},
	victimResponse:     {"victim_response", 5, "{as} answered with an equal or more specific prefix"},
	manyVictims:        {"many_victims", 4, "it hit {n} networks at once"},
	burst:              {"burst", 1, "{n} prefixes appeared within five minutes"},
	largeBurst:         {"large_burst", 3, "{n} prefixes appeared within five minutes"},
	massiveBurst:       {"massive_burst", 6, "{n} prefixes appeared within five minutes"},
	witnesses:          {"witnesses", 1, "{n} different networks carried it at the same time"},
	wideVisibility:     {"wide_visibility", 2, "it reached {n}% of the networks that feed the source"},
	reverted:           {"reverted", 2, "it was withdrawn or replaced within a day"},
	watched:            {"watched", 2, "it involves a prefix or an AS on the watch list"},
	sameOrg:            {"same_org", -6, "{suspect} and {as} belong to one organisation"},
	providerOrCustomer: {"provider_or_customer", -5, "{suspect} is a provider or a customer of {as}"},
	victimOnPath:       {"victim_on_path", -5, "{as} is itself on the path"},
	knownPair:          {"known_pair", -4, "{suspect} already shares other address space with {as}"},
	sharedBlock:        {"shared_block", -2, "other networks announce parts of the same block of {as}"},
	privateOrigin:      {"private_origin", -5, "the origin is a private-use AS that {as} did not strip"},
	scrubbing:          {"scrubbing_provider", -20, "{as} is a configured scrubbing provider"},
	blackhole:          {"blackhole", -8, "the routes carry a blackhole community"},
	transitNeighbor:    {"transit_neighbor", -3, "{suspect} sells transit to many networks, so the origin is likely a new customer"},
	victimAbsent:       {"victim_absent", -3, "the earlier route of {as} is gone, so this may be a planned move"},
	routeServer:        {"route_server", -4, "{as} is the route server of an exchange point"},
	beforePolicy:       {"before_policy", -10, "the routes were seen only before outbound policy, which may drop them"},
	noBaseline:         {"no_baseline", -2, "there is too little history to tell whether it is new"},
	alreadyThere:       {"already_there", -3, "it was already there when monitoring began"},
	longStanding:       {"long_standing", -4, "it has lasted so long that it is taken as normal"},
	brief:              {"brief", -3, "no route lasted two minutes, so it may be path hunting during convergence"},
	recurring:          {"recurring", -2, "the same routes have appeared and disappeared before"},
	oneWitness:         {"one_witness", -2, "only one of the {n} networks that feed the source carried it at first"},
	transitFree:        {"transit_free", -4, "{suspect} is transit-free, so one of the two neighbours is more likely its customer"},
	sellsTransit:       {"sells_transit", -2, "{suspect} sells transit, so the origin may be a new customer"},
	sameUpstream:       {"same_upstream", -2, "{as} is the upstream of both origins"},
	ipv6Relationships:  {"ipv6_relationships", -2, "the routes are IPv6, whose relationships may differ from those inferred from IPv4"},
	darkSpace:          {"dark_space", 3, "nothing else is announced in the same IPv4 /8 or IPv6 /16"},
	maybeOld:           {"maybe_old", -3, "this invalid route may be old: no table from before it was seen"},
	takeover:           {"takeover", 2, "many peers switched to it from the established route of {as}, which is still announced"},
}

// DefaultWeights returns the weight of each evidence tag.
func DefaultWeights() map[string]int {
	weights := make(map[string]int, signCount)
	for _, row := range signTable {
		weights[row.tag] = row.weight
	}
	return weights
}

// signs is a set of signs.
type signs uint64

const (
	// proof is evidence that needs no history: somebody has said in so many
	// words that the route is wrong.
	proof signs = 1<<rovInvalid | 1<<aspaInvalid | 1<<otcLeak | watchProof
	// watchProof is the proof that comes from the watch list.
	watchProof signs = 1<<unexpectedOrigin | 1<<unexpectedUpstream | 1<<unexpectedTransit
	// ties are the signs that give a route an ordinary explanation.
	ties signs = 1<<sameOrg | 1<<providerOrCustomer | 1<<victimOnPath | 1<<knownPair | 1<<privateOrigin |
		1<<scrubbing | 1<<blackhole | 1<<transitNeighbor | 1<<routeServer
	// unanimous signs hold for a prefix only if they hold for all its routes.
	unanimous signs = 1<<blackhole | 1<<beforePolicy | 1<<maybeOld
	// doubts speak against an incident.
	doubts = ties | 1<<sharedBlock | 1<<victimAbsent | 1<<beforePolicy | 1<<noBaseline | 1<<alreadyThere | 1<<longStanding | 1<<brief | 1<<recurring |
		1<<transitFree | 1<<sellsTransit | 1<<sameUpstream | 1<<ipv6Relationships | 1<<maybeOld
)

func (s signs) has(x sign) bool { return s&(1<<x) != 0 }

func (s signs) all() iter.Seq[sign] {
	return func(yield func(sign) bool) {
		for rest := uint64(s); rest != 0 && yield(sign(bits.TrailingZeros64(rest))); {
			rest &= rest - 1
		}
	}
}

// clue is a sign that an observation found.
type clue struct {
	sign sign
	// prefixes counts those for which it holds, and as is an AS that it concerns.
	prefixes uint32
	as       rib.ASN
}

func (s sign) describe(suspect, as rib.ASN, n int) string {
	text := strings.Replace(signTable[s].text, "{suspect}", asName(suspect), 1)
	text = strings.Replace(text, "{as}", asName(as), 1)
	return strings.Replace(text, "{n}", human.Number(n), 1)
}

func asName(as rib.ASN) string { return "AS" + strconv.FormatUint(uint64(as), 10) }
