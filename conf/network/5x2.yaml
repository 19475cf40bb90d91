defaults: [tbnn, _self_]

width: 5
depth: 2
