package notify

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/textproto"
	"slices"
	"strings"
	"time"

	"github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"
)

// addressTimeout is how long the relay may think about one of several addresses
// before the mail goes to the others without it.
const addressTimeout = 10 * time.Second

// smtpClosing is the reply of a server that is about to close the connection.
const smtpClosing = 421

// addressErrors says that some addresses have a mail, from this attempt or an
// earlier one, and others have not.
type addressErrors struct {
	accepted []string
	failed   map[string]error
}

func (e *addressErrors) Error() string {
	var all []string
	for _, address := range slices.Sorted(maps.Keys(e.failed)) {
		all = append(all, describeRefusal(address, e.failed[address]))
	}
	return strings.Join(all, "; ")
}

func describeRefusal(address string, err error) string {
	return fmt.Sprintf("%s is refused: %s", address, truncate(oneLine(err.Error()), 200))
}

// replyCode returns the code of the SMTP reply that err stands for, or 0.
func replyCode(err error) int {
	if reply, ok := errors.AsType[*textproto.Error](err); ok {
		return reply.Code
	}
	return 0
}

// permanent reports whether the server has said not to try again (RFC 5321, section 4.2.1).
func permanent(err error) bool { return replyCode(err) >= 500 }

// Send gives the mail to each address that does not have it yet. If nobody at
// all takes it, the fault is taken to be the relay's, and the mail waits.
func (s mailer) Send(ctx context.Context, m *Message) error {
	msg, err := s.compose(m)
	if err != nil {
		return rejection{err}
	}
	all, err := msg.GetRecipients()
	if err != nil {
		return rejection{err}
	}
	var to []string
	for _, address := range all {
		address = strings.Trim(address, "<>")
		if !slices.Contains(to, address) && !slices.Contains(m.Handling.Done, address) {
			to = append(to, address)
		}
	}
	result := &addressErrors{failed: map[string]error{}}
	// The others do not wait for an address that is likely to get no reply again.
	if slices.ContainsFunc(to, func(address string) bool { return m.Handling.silent[address] == nil }) {
		maps.Copy(result.failed, m.Handling.silent)
	}
	err = s.sendTo(ctx, msg, to, result)
	switch {
	case err != nil:
		return err
	case len(result.failed) == 0:
		return nil
	case len(result.accepted) == 0 && len(m.Handling.Done) == 0:
		return errors.New(result.Error())
	default:
		return result
	}
}

// sendTo enters each address in result. It returns an error only if nobody got
// the mail, for a reason that is not one address's.
func (s mailer) sendTo(ctx context.Context, msg *mail.Msg, to []string, result *addressErrors) error {
	open := func() []string {
		return slices.DeleteFunc(slices.Clone(to), func(a string) bool { return result.failed[a] != nil || slices.Contains(result.accepted, a) })
	}
	var err error
	for err == nil && len(open()) > 0 {
		err = s.transact(ctx, msg, open(), result)
	}
	_, rejected := errors.AsType[rejection](err)
	_, refused := errors.AsType[refusal](err)
	if !rejected && !refused || len(open()) < 2 {
		return err
	}
	// Some servers answer for the addresses only after the content, with one reply for all.
	for _, address := range open() {
		if err := s.transact(ctx, msg, []string{address}, result); err != nil {
			result.failed[address] = err
		}
	}
	if len(result.accepted) == 0 {
		return err
	}
	return nil
}

// transact makes one connection. Unless it returns an error, it enters at least
// one address in result.
func (s mailer) transact(ctx context.Context, msg *mail.Msg, to []string, result *addressErrors) error {
	dialler, err := mail.NewClient(s.host, s.options...)
	if err != nil {
		return err
	}
	client, err := dialler.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return err
	}
	conn := client.Text
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	from, err := msg.GetSender(false)
	if err == nil {
		err = client.Mail(from)
	}
	if err != nil {
		return fmt.Errorf("the relay does not take mail from %s: %w", s.from, err)
	}
	var taken []string
	for _, address := range to {
		if len(to) > 1 {
			_ = client.UpdateDeadline(addressTimeout) // A broken connection shows in the next command.
		}
		err := client.Rcpt("<" + address + ">")
		if err == nil {
			taken = append(taken, address)
			continue
		}
		result.failed[address] = err
		if code := replyCode(err); code == 0 || code == smtpClosing {
			return nil // The others need a new connection.
		}
	}
	if len(taken) > 0 {
		err = sendContent(client, msg)
	}
	if err == nil {
		result.accepted = append(result.accepted, taken...)
	}
	_ = client.UpdateDeadline(time.Second)
	_ = client.Quit() // An error here must not make the mail go out twice.
	return err
}

func sendContent(client *smtp.Client, msg *mail.Msg) error {
	_ = client.UpdateDeadline(sendTimeout) // A broken connection shows in the next command.
	w, err := client.Data()
	if err == nil {
		_, err = msg.WriteTo(w)
	}
	if err == nil {
		err = w.Close()
	}
	switch code := replyCode(err); {
	case code == 0 || code == smtpClosing:
		return err
	case permanent(err):
		return rejection{fmt.Errorf("the relay rejects the mail: %w", err)}
	default:
		return refusal{fmt.Errorf("the relay puts the mail off: %w", err)}
	}
}
