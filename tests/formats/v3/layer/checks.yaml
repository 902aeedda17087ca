checks: {high_usage: {times: 4, above: 300}}
