package notify

import (
	"net/http"
	"time"

	"github.com/wneessen/go-mail"

	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
)

// These make real senders that reach an inbox in memory.

func endpointOf(b *inbox.Inbox) endpoint {
	return endpoint{url: "http://inbox.invalid/", client: &http.Client{Transport: b}}
}

func WebhookTo(b *inbox.Inbox) Sender { return webhook{endpoint: endpointOf(b), now: time.Now} }

func SlackTo(b *inbox.Inbox) Sender { return slack{endpointOf(b)} }

func MailTo(b *inbox.Inbox, addresses ...string) Sender {
	options := []mail.Option{mail.WithDialContextFunc(b.Dial), mail.WithTLSPolicy(mail.NoTLS), mail.WithTimeout(sendTimeout)}
	return mailer{host: "inbox.invalid", options: options, from: "scope@example.net", to: addresses}
}
