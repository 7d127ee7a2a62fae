// A test of two threads needs the worker team to itself, or it would silently run on one.
[assembly: CollectionBehavior(DisableTestParallelization = true)]
