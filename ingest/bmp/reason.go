package bmp

import (
	"encoding/binary"
	"fmt"

	"github.com/leakscope/leakscope/ingest/bgp"
)

// The reasons of Peer Down (RFC 7854, section 4.9; RFC 9069, section 5.3).
const (
	downLocalNotification = iota + 1
	downLocal
	downRemoteNotification
	downRemote
	downDeconfigured
	downLocRIB
)

const (
	codeCease        = 6
	ceaseShutdown    = 2
	ceaseReset       = 4
	typeNotification = 3
)

// notifications names each error code, and then its subcodes from 1.
var notifications = [...][]string{
	1: {"message header error", "connection not synchronised", "bad message length", "bad message type"},
	2: {"OPEN error", "unsupported version", "bad peer AS", "bad BGP identifier", "unsupported optional parameter", "",
		"unacceptable hold time", "unsupported capability", "", "", "", "role mismatch"},
	3: {"UPDATE error", "malformed attribute list", "unrecognised well-known attribute", "missing well-known attribute",
		"attribute flags error", "attribute length error", "invalid ORIGIN", "", "invalid NEXT_HOP",
		"optional attribute error", "invalid network field", "malformed AS_PATH"},
	4: {"hold timer expired"},
	5: {"state machine error", "unexpected message in OpenSent", "unexpected message in OpenConfirm",
		"unexpected message in Established"},
	6: {"cease", "maximum number of prefixes reached", "administrative shutdown", "peer de-configured",
		"administrative reset", "connection rejected", "other configuration change", "connection collision",
		"out of resources", "hard reset", "BFD down"},
	7: {"ROUTE-REFRESH error", "invalid message length"},
	8: {"send hold timer expired"},
}

// fsmEvents names the events of RFC 4271, section 8.1, that end a session.
var fsmEvents = [...]string{
	2: "manual stop", 8: "automatic stop", 10: "hold timer expired", 18: "TCP connection failed",
	21: "message header error", 22: "OPEN error", 23: "connection collision", 24: "version error",
	25: "NOTIFICATION received", 28: "UPDATE error",
}

// downReason puts the body of a Peer Down into words.
func downReason(body []byte) string {
	if len(body) == 0 {
		return "no reason given"
	}
	data := body[1:]
	switch body[0] {
	case downLocalNotification:
		return "closed by the router: " + notification(data)
	case downLocal:
		if len(data) < 2 || binary.BigEndian.Uint16(data) == 0 {
			return "closed by the router"
		}
		return "closed by the router: " + nameOf(fsmEvents[:], int(binary.BigEndian.Uint16(data)), "state machine event")
	case downRemoteNotification:
		return "closed by the neighbour: " + notification(data)
	case downRemote:
		return "closed by the neighbour, with no notification"
	case downDeconfigured:
		return "no longer monitored"
	case downLocRIB:
		return "Loc-RIB closed by the router"
	}
	return fmt.Sprintf("reason %d", body[0])
}

func notification(pdu []byte) string {
	kind, body, _, err := bgp.Message(pdu)
	if err != nil || kind != typeNotification || len(body) < 2 {
		return "unreadable notification"
	}
	code, subcode, data := int(body[0]), int(body[1]), body[2:]
	if code == 0 || code >= len(notifications) {
		return fmt.Sprintf("notification %d/%d", code, subcode)
	}
	text := notifications[code][0]
	if subcode != 0 {
		text += ", " + nameOf(notifications[code], subcode, "subcode")
	}
	// RFC 9003 lets the operator say why.
	mayHaveText := code == codeCease && (subcode == ceaseShutdown || subcode == ceaseReset)
	if mayHaveText && len(data) > 1 && data[0] > 0 && int(data[0]) < len(data) {
		text += ` ("` + printable(data[1:1+int(data[0])]) + `")`
	}
	return text
}

// nameOf returns names[n], or for a number with no name says what it numbers.
func nameOf(names []string, n int, what string) string {
	if n < len(names) && names[n] != "" {
		return names[n]
	}
	return fmt.Sprintf("%s %d", what, n)
}
