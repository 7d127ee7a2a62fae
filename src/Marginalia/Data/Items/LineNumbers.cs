namespace Marginalia.Data;

/// <summary>The line of each item. Items nearly always follow each other, so only the jumps are kept.</summary>
internal sealed class LineNumbers
{
    private readonly List<int> items = [];
    private readonly List<int> lines = [];
    private int count;

    public void Add(int line)
    {
        if (count == 0 || line - lines[^1] != count - items[^1])
        {
            items.Add(count);
            lines.Add(line);
        }

        count++;
    }

    public int? Of(int item)
    {
        int jump = items.BinarySearch(item) is < 0 and int later ? ~later - 1 : items.BinarySearch(item);
        return jump < 0 ? null : lines[jump] + item - items[jump];
    }
}
