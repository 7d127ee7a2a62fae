using Marginalia.Numerics;

namespace Marginalia.Neural;

/// <summary>Dropout of whole states or features: which of them a step keeps. Reusable.</summary>
internal sealed class Subset
{
    private int[] kept = [];

    public static int KeptOf(int size, double rate) => Math.Max(1, (int)Math.Round(size * (1 - rate)));

    /// <summary>Keeps the same number from each of some blocks of a size, all choices being equally likely. They rise.</summary>
    public ReadOnlyMemory<int> Draw(int blocks, int size, Dropout dropout)
    {
        int each = KeptOf(size, dropout.Rate);
        Buffers.Reserve(ref kept, blocks * each);
        RandomStream random = dropout.Random;
        for (int block = 0, count = 0; block < blocks; block++)
        {
            for (int place = 0, wanted = each; wanted > 0; place++)
            {
                if (random.Next(size - place) < wanted)
                {
                    kept[count++] = (block * size) + place;
                    wanted--;
                }
            }
        }

        return kept.AsMemory(0, blocks * each);
    }
}
