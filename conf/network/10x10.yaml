defaults: [tbnn, _self_]

width: 10
depth: 10
