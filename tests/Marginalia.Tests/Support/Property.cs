using CsCheck;

namespace Marginalia.Tests.Support;

internal static class Property
{
    /// <summary>Checks a property on generated cases that are the same in every run.</summary>
    public static void Holds<T>(Gen<T> cases, Action<T> check, int count = 50)
    {
        var source = new PCG(1, 2024);
        for (int index = 0; index < count; index++)
        {
            T value = cases.Generate(source, null, out _);
            Exception? error = Record.Exception(() => check(value));
            Assert.True(error is null, $"The property fails for {value}: {error}");
        }
    }

    public static void HoldsForSeeds(Action<Random> check, int count = 20) =>
        Holds(Gen.Int, seed => check(new Random(seed)), count);

    /// <summary>A copy with a few bytes changed, removed or repeated, or with its end cut off.</summary>
    public static byte[] Mutate(byte[] original, Random random)
    {
        List<byte> bytes = [.. original];
        for (int edits = random.Next(1, 4); edits > 0 && bytes.Count > 1; edits--)
        {
            int place = random.Next(bytes.Count);
            int length = random.Next(1, Math.Min(12, bytes.Count - place) + 1);
            switch (random.Next(5))
            {
                case 0:
                    bytes[place] = (byte)random.Next(256);
                    break;
                case 1:
                    bytes[place] = (byte)"()[]{}\",:-09e \n\\"[random.Next(16)];
                    break;
                case 2:
                    bytes.RemoveRange(place, length);
                    break;
                case 3:
                    bytes.InsertRange(place, bytes.GetRange(place, length));
                    break;
                default:
                    bytes.RemoveRange(place, random.Next(4) == 0 ? bytes.Count - place : 0);
                    break;
            }
        }

        return [.. bytes];
    }
}
