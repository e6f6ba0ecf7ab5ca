package object

import (
	"slices"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// An AFI limits an ASPA of an old profile to one address family.
type AFI uint8

// The limits. The current profile has none.
const (
	AnyAFI AFI = iota
	IPv4
	IPv6
)

// String returns "ipv4", "ipv6", or nothing for no limit.
func (a AFI) String() string { return [...]string{"", "ipv4", "ipv6"}[a] }

// An ASPA lists the providers of an AS (draft-ietf-sidrops-aspa-profile).
type ASPA struct {
	Version   int // 1 today, 0 in the per-family profiles
	Customer  uint32
	Providers []Provider
	AFI       AFI // in profile 05, the one family that the object is about
}

// A Provider is an entry of an ASPA.
type Provider struct {
	AS  uint32
	AFI AFI
}

// Claims returns the customer AS.
func (a *ASPA) Claims() Resources { return asResources(a.Customer) }

// read tells the three profiles apart by their first element.
func (a *ASPA) read(d *decoder, s *Signed) {
	body := d.last("ASPA")
	switch {
	case body.peek(constructed0):
		a.readCurrent(body, s)
	case body.peek(asn1.OCTET_STRING):
		s.Legacy = "aspa-profile-05, with one object for each address family"
		a.readProfile05(body)
	case body.peek(asn1.INTEGER):
		s.Legacy = "ASPA version 0, with an address family limit for each provider"
		a.readVersion0(body)
	default:
		d.failf("the ASPA's version is missing or is not tagged explicitly")
	}
	d.require(a.Customer != 0, "the customer is AS0")
	d.require(!slices.ContainsFunc(a.Providers, func(p Provider) bool { return p.AS == a.Customer }), "the customer is listed as its own provider")
	d.require(!s.Certificate.Resources.inherit[kindAS], "an ASPA's certificate must not inherit AS numbers")
}

func (a *ASPA) readCurrent(d decoder, s *Signed) {
	version := d.enter(constructed0, "ASPA version")
	a.Version = int(version.uint32("ASPA version"))
	d.require(a.Version == 1 && !version.more(), "the ASPA's version is not 1")
	a.Customer = d.uint32("customer AS")
	for list := d.last("list of providers"); list.more(); {
		as := list.uint32("provider AS")
		n := len(a.Providers)
		d.require(n == 0 || a.Providers[n-1].AS < as, "providers are repeated or out of order")
		a.Providers = append(a.Providers, Provider{AS: as})
	}
	d.require(len(a.Providers) > 0, "the ASPA lists no providers")
	s.requireASOnly(&d)
	held := s.Certificate.Resources.spans[kindAS]
	d.require(len(held) == 1 && held[0].first == held[0].last, "an ASPA's certificate must hold the customer AS alone")
}

func (a *ASPA) readProfile05(d decoder) {
	a.AFI = d.afi()
	a.Customer = d.uint32("customer AS")
	if !d.more() {
		return
	}
	for list := d.last("list of providers"); list.more(); {
		a.Providers = append(a.Providers, Provider{list.uint32("provider AS"), a.AFI})
	}
}

func (a *ASPA) readVersion0(d decoder) {
	a.Customer = d.uint32("customer AS")
	list := d.last("list of providers")
	d.require(list.more(), "the ASPA lists no providers")
	d.require(!list.peek(asn1.INTEGER), "the providers are in the form of version 1, but the version is missing")
	for list.peek(asn1.SEQUENCE) {
		entry := list.sequence("provider")
		provider := Provider{AS: entry.uint32("provider AS")}
		if entry.more() {
			provider.AFI = entry.afi()
		}
		entry.end("a provider")
		a.Providers = append(a.Providers, provider)
	}
	list.end("the list of providers")
}

func (d *decoder) afi() AFI {
	if d.addressFamily() == kindIPv4 {
		return IPv4
	}
	return IPv6
}
