package dump

import (
	"encoding/json"
	"fmt"
	"slices"

	gobgp "github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/leakscope/leakscope/ingest/bgp"
)

// decodeInFull returns a message as GoBGP's packet package decodes it, in JSON.
func decodeInFull(m bgp.Raw) (json.RawMessage, error) {
	// GoBGP does not look at the marker.
	if _, _, _, err := bgp.Message(m.Data); err != nil {
		return nil, err
	}
	decoded, err := guarded(func() (json.RawMessage, error) { return decodeWith(m, pathIDOptions(m, false)) })
	if err == nil {
		return decoded, nil
	}
	// Our own decoder has settled the families that it reads. Of the others, only
	// the signal is known, and routers do not all keep to it.
	if again, errAgain := guarded(func() (json.RawMessage, error) { return decodeWith(m, pathIDOptions(m, true)) }); errAgain == nil {
		return withField(again, "note", "GoBGP could read this only with add-path otherwise than it was signalled")
	}
	return nil, err
}

// guarded makes an error of a panic. GoBGP has some on malformed input, both in
// decoding and in writing JSON.
func guarded(decode func() (json.RawMessage, error)) (decoded json.RawMessage, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			decoded, err = nil, fmt.Errorf("GoBGP's decoder panicked: %v", cause)
		}
	}()
	return decode()
}

// pathIDOptions lists the families that have path IDs. reversed takes the opposite of
// what was signalled for all but IPv4 and IPv6 unicast.
func pathIDOptions(m bgp.Raw, reversed bool) *gobgp.MarshallingOption {
	options := &gobgp.MarshallingOption{AddPath: make(map[gobgp.RouteFamily]gobgp.BGPAddPathMode)}
	for family := range gobgp.AddressFamilyNameMap {
		settled := family == gobgp.RF_IPv4_UC || family == gobgp.RF_IPv6_UC
		if m.PathIDs(gobgp.RouteFamilyToAfiSafi(family)) != (reversed && !settled) {
			options.AddPath[family] = gobgp.BGP_ADD_PATH_RECEIVE
		}
	}
	return options
}

func decodeWith(m bgp.Raw, options *gobgp.MarshallingOption) (json.RawMessage, error) {
	// With no spare capacity, a wrong length cannot reach into the next record.
	message, err := gobgp.ParseBGPMessage(slices.Clip(slices.Clone(m.Data)), options)
	if err != nil {
		return nil, fmt.Errorf("GoBGP cannot read it: %w", err)
	}
	if update, ok := message.Body.(*gobgp.BGPUpdate); ok {
		message.Body, err = complete(update, m.AS4, options)
		if err != nil {
			return nil, err
		}
	}
	return json.Marshal(message)
}

// fullUpdate is GoBGP's UPDATE, with what its JSON leaves out.
type fullUpdate struct {
	*gobgp.BGPUpdate
	WithdrawnRoutes, NLRI []gobgp.AddrPrefixInterface
}

func complete(u *gobgp.BGPUpdate, as4 bool, options *gobgp.MarshallingOption) (fullUpdate, error) {
	hasIDs := func(afi uint16, safi uint8) bool { return options.AddPath[gobgp.AfiSafiToRouteFamily(afi, safi)] != 0 }
	for i, attr := range u.PathAttributes {
		switch attr := attr.(type) {
		case *gobgp.PathAttributeAsPath:
			if err := setWidth(attr, as4); err != nil {
				return fullUpdate{}, fmt.Errorf("GoBGP cannot read its AS path with the session's size of AS numbers: %w", err)
			}
		case *gobgp.PathAttributeMpReachNLRI:
			attr.Value = routes(attr.Value, hasIDs(attr.AFI, attr.SAFI))
			if attr.LinkLocalNexthop != nil {
				u.PathAttributes[i] = reachWithLinkLocal{attr}
			}
		case *gobgp.PathAttributeMpUnreachNLRI:
			attr.Value = routes(attr.Value, hasIDs(attr.AFI, attr.SAFI))
		}
	}
	ipv4 := hasIDs(gobgp.AFI_IP, gobgp.SAFI_UNICAST)
	return fullUpdate{u, routes(u.WithdrawnRoutes, ipv4), routes(u.NLRI, ipv4)}, nil
}

// setWidth decodes a path again if GoBGP, which has no option for it, guessed the
// size of its AS numbers otherwise than the session has it.
func setWidth(path *gobgp.PathAttributeAsPath, as4 bool) error {
	if len(path.Value) == 0 {
		return nil
	}
	if _, guessed4 := path.Value[0].(*gobgp.As4PathParam); guessed4 == as4 {
		return nil
	}
	var value []byte
	for _, segment := range path.Value {
		b, err := segment.Serialize()
		if err != nil {
			return err
		}
		value = append(value, b...)
	}
	for path.Value = nil; len(value) > 0; {
		var segment gobgp.AsPathParamInterface = new(gobgp.AsPathParam)
		if as4 {
			segment = new(gobgp.As4PathParam)
		}
		if err := segment.DecodeFromBytes(value); err != nil {
			return err
		}
		path.Value, value = append(path.Value, segment), value[segment.Len():]
	}
	return nil
}

func routes[T gobgp.AddrPrefixInterface](list []T, hasIDs bool) []gobgp.AddrPrefixInterface {
	all := make([]gobgp.AddrPrefixInterface, len(list))
	for i, route := range list {
		all[i] = route
		if hasIDs {
			all[i] = routeWithID{route}
		}
	}
	return all
}

type routeWithID struct{ gobgp.AddrPrefixInterface }

func (r routeWithID) MarshalJSON() ([]byte, error) {
	route, err := r.AddrPrefixInterface.MarshalJSON()
	if err != nil {
		return nil, err
	}
	return withField(route, "path_id", r.PathIdentifier())
}

type reachWithLinkLocal struct {
	*gobgp.PathAttributeMpReachNLRI
}

func (r reachWithLinkLocal) MarshalJSON() ([]byte, error) {
	reach, err := r.PathAttributeMpReachNLRI.MarshalJSON()
	if err != nil {
		return nil, err
	}
	return withField(reach, "link_local_nexthop", r.LinkLocalNexthop.String())
}

// withField adds a last field to a JSON object that has others.
func withField[T string | uint32](object []byte, name string, value T) ([]byte, error) {
	field, err := json.Marshal(map[string]T{name: value})
	if err != nil {
		return nil, err
	}
	return slices.Concat(object[:len(object)-1], []byte{','}, field[1:]), nil
}
