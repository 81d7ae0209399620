module.exports = { ...require('statekeep'), ...require('statekeep/persist') }
