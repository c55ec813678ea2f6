package probe

import (
	"fmt"
	"os/user"
	"strconv"
)

// Account is an identity under which a task can run.
type Account struct {
	Name, Home string
	UID, GID   int
	Groups     []int
}

// User looks up a user's name or number. A number with no entry stands for itself, as user and group.
func User(name string) (Account, error) {
	found, err := user.Lookup(name)
	if id, notNumber := strconv.ParseUint(name, 10, 31); err != nil && notNumber == nil {
		if found, err = user.LookupId(name); err != nil {
			return Account{Name: name, Home: "/", UID: int(id), GID: int(id)}, nil
		}
	}
	if err != nil {
		return Account{}, fmt.Errorf("user %q is not in /etc/passwd: add it, or give its number", name)
	}
	account := Account{Name: found.Username, Home: found.HomeDir}
	if _, err := fmt.Sscan(found.Uid+" "+found.Gid, &account.UID, &account.GID); err != nil {
		return Account{}, fmt.Errorf("user %q has a bad id in /etc/passwd: %w", name, err)
	}
	groups, _ := found.GroupIds() // without /etc/group there is only the user's own
	for _, group := range groups {
		if gid, err := strconv.Atoi(group); err == nil {
			account.Groups = append(account.Groups, gid)
		}
	}
	return account, nil
}
